package solver

import (
	"fmt"
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/admm"
	"github.com/offgrid-mri/offgrid/solver/internal/engine"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/internal/tv"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Limits on a problem, checked before anything is allocated.
const (
	MaxSide       = 4096 // of the input and the output grid
	MaxFilterSide = 129
	MaxCoils      = 128
	MaxIterations = 100_000
)

// Plan is what can be decided about a reconstruction from its sampling alone.
type Plan struct {
	// Parameters have their Method, Size and Filter resolved.
	Parameters
	// Memory estimates the peak of Reconstruct in bytes, with its input and its result.
	Memory int64
}

// NewPlan checks parameters against a sampling and resolves them. It takes microseconds. An error
// that a parameter causes is a *ParameterError.
func NewPlan(sampling kspace.Sampling, p Parameters) (Plan, error) {
	if s := sampling.Size; min(s.Rows, s.Cols, sampling.Coils) < 1 || max(s.Rows, s.Cols) > MaxSide || sampling.Coils > MaxCoils {
		return Plan{}, fmt.Errorf("k-space of %v with %d coils is outside the limits of 1 to %d a side and 1 to %d coils",
			s, sampling.Coils, MaxSide, MaxCoils)
	}
	if err := p.check(sampling.Size); err != nil {
		return Plan{}, err
	}
	if p.Size.IsZero() {
		p.Size = sampling.Size
	}
	if p.Method == Auto {
		p.Method = chooseMethod(sampling, p)
	}
	if p.Filter.IsZero() {
		p.Filter = chooseFilter(sampling, p)
	}
	if err := p.checkMethod(sampling); err != nil {
		return Plan{}, err
	}
	return Plan{p, memory(sampling, p)}, nil
}

func refuse(name, format string, args ...any) error {
	return &ParameterError{name, fmt.Sprintf(format, args...)}
}

// check covers what holds for every method.
func (p Parameters) check(data kspace.Size) error {
	within := func(s kspace.Size, limit int) bool {
		return s.IsZero() || min(s.Rows, s.Cols) >= 1 && max(s.Rows, s.Cols) <= limit
	}
	switch {
	case p.Method < Auto || p.Method > TV:
		return refuse("method", "%d is unknown: use one of the package's constants", p.Method)
	case !within(p.Size, MaxSide):
		return refuse("size", "%v is out of range: each side must be from 1 to %d", p.Size, MaxSide)
	case !data.Contains(p.Filter):
		return refuse("filter", "%v is larger than the %v data: use about half of that or less, or leave it out", p.Filter, data)
	case !within(p.Filter, MaxFilterSide):
		return refuse("filter", "%v is out of range: each side must be from 1 to %d", p.Filter, MaxFilterSide)
	case p.Lambda != 0 && !(p.Lambda >= problem.MinLambda):
		return refuse("lambda", "%g is out of range: use a value from %g up, or inf to keep the samples", p.Lambda, problem.MinLambda)
	case p.Rank < 0:
		return refuse("rank", "%d is negative: use a positive number, or leave it out", p.Rank)
	case p.Iterations < 0 || p.Iterations > MaxIterations:
		return refuse("iterations", "%d is out of range: use 1 to %d, or leave it out", p.Iterations, MaxIterations)
	}
	return nil
}

func (p Parameters) checkMethod(s kspace.Sampling) error {
	switch block := fullySampled(s); {
	case (p.Method == TV || p.Method == WeightedTV) && p.Model.Order() > tv.MaxOrder:
		return refuse("model", "%v is too high an order for %v: use up to polynomial:%d, or another method", p.Model, p.Method, tv.MaxOrder-1)
	case p.Method != TwoStage || s.Measured == 0:
		return nil
	case min(block.Rows, block.Cols) < minBlock:
		return refuse("method", "two-stage needs a fully sampled centre of at least %dx%d, and these data have %v: use irls", minBlock, minBlock, block)
	case !block.Contains(p.Filter):
		return refuse("filter", "%v is larger than the fully sampled %v centre that two-stage uses: use about half of that, or leave it out", p.Filter, block)
	}
	return nil
}

// grid is the one that is solved on. A smaller output is cut from it.
func (p Parameters) grid(data kspace.Size) kspace.Size {
	return kspace.Size{Rows: max(p.Size.Rows, data.Rows), Cols: max(p.Size.Cols, data.Cols)}
}

// trivial reports whether the samples are the answer already.
func (p Parameters) trivial(s kspace.Sampling) bool {
	complete := s.Measured == p.grid(s.Size).Len()
	return s.Measured == 0 || complete && (p.Lambda == 0 || math.IsInf(p.Lambda, 1))
}

func memory(s kspace.Sampling, p Parameters) int64 {
	const sampleBytes, threads = 16, 4
	grid, weights := p.grid(s.Size), len(p.Model.Weights())
	bytes := int64(s.Size.Len()+2*grid.Len()) * int64(s.Coils*sampleBytes+1)
	var own int64
	switch {
	case p.trivial(s):
		return bytes
	case p.Method == IRLS:
		return bytes + engine.IRLSMemory(s, grid, p.Filter, p.Model)
	case p.Method == TwoStage:
		return bytes + engine.TwoStageMemory(s, grid, p.Filter, weights)
	case p.Method == TV:
		own = tv.Memory(grid, s.Coils, weights, kspace.Size{})
	case p.Method == WeightedTV:
		own = tv.Memory(grid, s.Coils, weights, p.Filter)
	default:
		own = admm.Memory(admm.Shape{Grid: grid, Filter: p.Filter, Coils: s.Coils, Weights: weights}, p.Rank, threads)
	}
	if p.Lambda == 0 || p.Method == ADMM && p.Rank == 0 { // a pilot runs first
		own = max(own, engine.IRLSMemory(s, grid, irlsFilter(s), p.Model))
	}
	return bytes + own
}
