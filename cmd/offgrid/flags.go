package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// parsedValue is a flag that a function reads. Its String is the text as given.
type parsedValue[T any] struct {
	target *T
	parse  func(string) (T, error)
	kind   string
	text   string
}

// parsed returns a flag value that stores into target. kind names it in the help text.
func parsed[T any](target *T, kind string, parse func(string) (T, error)) pflag.Value {
	return &parsedValue[T]{target: target, parse: parse, kind: kind}
}

func (v *parsedValue[T]) String() string { return v.text }
func (v *parsedValue[T]) Type() string   { return v.kind }

func (v *parsedValue[T]) Set(text string) error {
	value, err := v.parse(text)
	if err == nil {
		*v.target, v.text = value, text
	}
	return err
}

// orAuto lets "auto" stand for the zero value, which is chosen from the data.
func orAuto[T any](parse func(string) (T, error)) func(string) (T, error) {
	return func(text string) (value T, err error) {
		if strings.EqualFold(strings.TrimSpace(text), "auto") {
			return value, nil
		}
		return parse(text)
	}
}

func parseLambda(text string) (float64, error) {
	lambda, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(lambda) || lambda <= 0 {
		return 0, fmt.Errorf("%q is not a number above 0, or inf", text)
	}
	return lambda, nil
}

func parseCount(text string) (int, error) {
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 32)
	if err != nil || n < 1 {
		return 0, fmt.Errorf("%q is not a whole number from 1", text)
	}
	return int(n), nil
}

func parseGrid(text string) (kspace.Size, error) {
	size, err := kspace.ParseSize(text)
	if err == nil && max(size.Rows, size.Cols) > solver.MaxSide {
		err = fmt.Errorf("%v is too large: each side can be at most %d", size, solver.MaxSide)
	}
	return size, err
}

// solverFlags choose the reconstruction. What they leave out is chosen from the data.
type solverFlags struct{ solver.Parameters }

func (f *solverFlags) add(flags *pflag.FlagSet) {
	flags.Var(parsed(&f.Method, "NAME", solver.ParseMethod), "method", "auto (default), admm, irls, two-stage, weighted-tv or tv")
	flags.Var(parsed(&f.Model, "NAME", lift.ParseModel), "model", "constant (default), analytic, harmonic, linear or polynomial:DEGREE")
	flags.Var(parsed(&f.Size, "RxC", orAuto(parseGrid)), "size", "output grid, to extrapolate k-space (default: the input's)")
	flags.Var(parsed(&f.Filter, "RxC", orAuto(kspace.ParseSize)), "filter", "annihilating filter; 15 means 15x15 (default: from the data)")
	flags.Var(parsed(&f.Lambda, "X", orAuto(parseLambda)), "lambda", "trust in the samples; inf keeps them exactly (default: from the data)")
	flags.Var(parsed(&f.Rank, "N", orAuto(parseCount)), "rank", "rank of admm's factors (default: from the data)")
	flags.Var(parsed(&f.Iterations, "N", orAuto(parseCount)), "iterations", "most steps or rounds to take (default: the method's own)")
}

// inputFlags say how to read a k-space file.
type inputFlags struct{ dataset.Options }

func (f *inputFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.Var, "var", "", "`NAME` of the array, in a file that holds several")
	flags.Var(parsed(&f.Axes, "AXES", checkAxes), "axes", "the array's axes in order, such as slice,coil,y,x")
	flags.Var(parsed(&f.DC, "PLACE", dataset.ParseDC), "dc", "where the array has DC: auto (default), center or corner")
	flags.BoolVar(&f.Recenter, "recenter", false, "shift the image by half its size, for k-space from a plain fft2")
	flags.StringVar(&f.Mask, "mask", "", "`FILE` or FILE:VAR that is non-zero where k-space was measured (default: zero is not measured)")
	flags.Var(parsed(&f.Coils, "N", orAuto(parseCount)), "coils", fmt.Sprintf("compress to this many virtual coils (default: at most %d)", dataset.DefaultCoils))
}

func checkAxes(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	_, err := dataset.ParseAxes(text)
	return text, err
}

// options say how to read an input whose output has the given size, which may be zero.
func (f *inputFlags) options(size kspace.Size) dataset.Options {
	options := f.Options
	options.Size = size
	return options
}
