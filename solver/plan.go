package solver

import (
	"fmt"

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
	if p.Size.IsZero() {
		p.Size = sampling.Size
	}
	if p.Method == Auto {
		p.Method = IRLS
	}
	if !sampling.Size.Contains(p.Filter) {
		return Plan{}, &ParameterError{"filter", fmt.Sprintf("%v is larger than the %v data", p.Filter, sampling.Size)}
	}
	return Plan{p, int64(p.Size.Len()*sampling.Coils) * 200}, nil
}
