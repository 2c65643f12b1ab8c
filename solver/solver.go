// Package solver recovers k-space from few samples by structured low-rank matrix completion,
// after Ongie and Jacob, "Recovery of Piecewise Smooth Images from Few Fourier Samples" (2015).
package solver

import (
	"context"
	"time"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Version changes whenever the same input and parameters can give other bytes.
const Version = "1"

// Result is a completed k-space and an account of how it was reached.
type Result struct {
	// KSpace is in the input's units, on the output grid, with the input's coils and no mask.
	KSpace *kspace.Slice
	// Used holds the parameters with every automatic choice filled in.
	Used Parameters
	// Epsilon is the last smoothing of the Gram matrix, relative to its top eigenvalue, and Grid is
	// the finest working grid. They are zero for methods that have none.
	Epsilon    float64
	Grid       kspace.Size
	Iterations int
	// Misfit is |P(x − b)| / |b| over the measured samples b.
	Misfit    float64
	Converged bool
	Elapsed   time.Duration
	// Notes are things that the user should know, such as an unmeasured DC.
	Notes []string
}

// Reconstruct fills in the samples that data lacks. It does not change data, and returns the
// context's error soon after it is cancelled. The same data, parameters and instruction set give
// the same bytes at any number of threads.
func Reconstruct(ctx context.Context, data *kspace.Slice, options Options) (*Result, error) {
	if err := data.Validate(); err != nil {
		return nil, err
	}
	plan, err := NewPlan(data.Sampling(), options.Parameters)
	if err != nil {
		return nil, err
	}
	out := data.Resize(plan.Size)
	out.Mask = nil
	return &Result{KSpace: out, Used: plan.Parameters, Notes: []string{"zero filled: no method is wired in yet"}}, ctx.Err()
}
