// Package problem is what the solver hands to each method, and what it gets back.
package problem

import (
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// Problem is a checked reconstruction with its settings resolved.
type Problem struct {
	// Data lies on the grid to be filled. It has a mask, is zero outside it, and has unit norm.
	Data *kspace.Slice
	// DC is where the weights vanish. It is the grid's centre unless the echo is off centre.
	DC      kspace.Point
	Weights []lift.Weight
	Filter  kspace.Size
	// Lambda is positive, and may be +Inf. See DataWeight.
	Lambda float64
	// Rank and Iterations are zero when the method should choose.
	Rank, Iterations int
	Threads          int
	// Report takes the fraction of the work done. It is never nil.
	Report func(fraction float64)
}

// Solution is the outcome of a method.
type Solution struct {
	// Data has the shape and the units of the problem's.
	Data       *kspace.Slice
	Iterations int
	Converged  bool
	// Rank, Epsilon and Grid are the method's own choices, zero where they do not apply.
	Rank    int
	Epsilon float64
	Grid    kspace.Size
}

// shrinkage is the share of the samples' energy that λ = 1 gives up.
const shrinkage = 0.01

// DataWeight returns the w in "minimise R(x) + (w/2)·|P(x − b)|²" for unit-norm b.
//
// slope is ⟨∇R(x), x⟩ at an x that fits the samples: R itself for a norm, 2R for a quadratic. At
// the minimum ⟨b − x, Px⟩ = slope/w, so a given λ shrinks the samples by about the same amount
// whatever the penalty, the filter and the grid.
func DataWeight(lambda, slope float64) float64 { return lambda * slope / shrinkage }
