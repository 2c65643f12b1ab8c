package main

import (
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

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

// solverFlags choose the reconstruction. What they leave out is chosen from the data.
type solverFlags struct{ solver.Parameters }

func (f *solverFlags) add(flags *pflag.FlagSet) {
	flags.Var(parsed(&f.Method, "NAME", solver.ParseMethod), "method", "auto (default), admm, irls, two-stage, weighted-tv or tv")
	flags.Var(parsed(&f.Model, "NAME", lift.ParseModel), "model", "constant (default), analytic, harmonic, linear or polynomial:DEGREE")
	flags.Var(parsed(&f.Size, "RxC", orAuto(kspace.ParseSize)), "size", "output grid, to extrapolate k-space (default: the input's)")
	flags.Var(parsed(&f.Filter, "RxC", orAuto(kspace.ParseSize)), "filter", "annihilating filter; 15 means 15x15 (default: from the data)")
	flags.Var(parsed(&f.Lambda, "X", orAuto(parseLambda)), "lambda", "trust in the samples; inf keeps them exactly (default: from the data)")
	flags.Var(parsed(&f.Rank, "N", orAuto(parseCount)), "rank", "rank of admm's factors (default: from the data)")
	flags.Var(parsed(&f.Iterations, "N", orAuto(parseCount)), "iterations", "most steps or rounds to take (default: the method's own)")
}

// inputFlags say how to read a k-space file.
type inputFlags struct {
	variable, axes, dc, mask string
}

func (f *inputFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.variable, "var", "", "`NAME` of the array, in a file that holds several")
	flags.StringVar(&f.axes, "axes", "", "the array's `AXES` in order, such as slice,coil,y,x")
	flags.StringVar(&f.dc, "dc", "auto", "`PLACE` of DC in the array: auto, center or corner")
	flags.StringVar(&f.mask, "mask", "", "`FILE` that is non-zero where k-space was measured (default: zero is not measured)")
}

// clusterFlags say where a job runs.
type clusterFlags struct {
	coordinators []string
	tlsDir       string
	dataDir      string
	detach       bool
	flags        *pflag.FlagSet
}

// addConnection adds the flags that find a cluster.
func (f *clusterFlags) addConnection(flags *pflag.FlagSet) {
	f.flags = flags
	flags.StringSliceVar(&f.coordinators, "coordinator", nil, "`HOST:PORT` of a coordinator, or several with commas (default: run in this process)")
	flags.StringVar(&f.tlsDir, "tls-dir", "", "`DIR` of certificates from 'offgrid certs'")
	flags.StringVar(&f.dataDir, "data-dir", "", "`DIR` that keeps a run in this process, so that it can resume")
}

// add adds the flags of a command that submits a job.
func (f *clusterFlags) add(flags *pflag.FlagSet) {
	f.addConnection(flags)
	flags.BoolVar(&f.detach, "detach", false, "submit to --coordinator, print the job's ID and exit")
}

// remote reports whether jobs run outside this process.
func (f *clusterFlags) remote() bool { return len(f.coordinators) > 0 }

// check validates the flags. Of --coordinator and --data-dir, one that was typed wins over a variable.
func (f *clusterFlags) check() error {
	if f.remote() && f.dataDir != "" && onCommandLine(f.flags.Lookup("data-dir")) {
		if onCommandLine(f.flags.Lookup("coordinator")) {
			return errors.New("--data-dir is for runs in this process: leave it out with --coordinator")
		}
		f.coordinators = nil
	}
	f.coordinators = slices.DeleteFunc(f.coordinators, func(address string) bool { return strings.TrimSpace(address) == "" })
	for i, address := range f.coordinators {
		f.coordinators[i] = strings.TrimSpace(address)
		_, port, err := net.SplitHostPort(f.coordinators[i])
		if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
			return fmt.Errorf("--coordinator: %q is not an address: write HOST:PORT", address)
		}
	}
	if f.detach && !f.remote() {
		return errors.New("--detach needs --coordinator: a job in this process ends with it")
	}
	return nil
}
