// Package edges recovers the edge set of a piecewise smooth image from a block of its Fourier
// samples, as the zero set of an annihilating trigonometric polynomial (Ongie and Jacob, 2015).
//
// It works in double precision on the lifted matrix itself. The Gram matrix would square the
// condition number, and lose every singular value below 1e-8 of the largest.
package edges

import (
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

// Options are the parameters together with settings that never change the result.
type Options struct {
	Parameters
	// Threads defaults to GOMAXPROCS.
	Threads int
	// Progress, if set, is called with the fraction of the work done, which never falls.
	Progress func(fraction float64)
}

// Result describes the null space of the lifted matrix.
type Result struct {
	// Used holds the parameters with the filter filled in. Block and Bounds are as in the Plan.
	Used   Parameters
	Block  kspace.Size
	Bounds Bounds
	// SingularValues fall from 1. There is one for each coefficient of the filter.
	SingularValues []float64
	// Nullity counts the singular values below Threshold: the dimension of the null space.
	Nullity   int
	Threshold float64
	// Annihilator has the filter's size and unit norm. It is Minimal padded with zeros when that is
	// known, and otherwise the filter that comes closest to annihilating the samples.
	Annihilator trig.Polynomial
	// Minimal is the annihilator of least degree. It is empty when no single polynomial stands out,
	// as on noisy data and on edges that are not a trigonometric curve.
	Minimal trig.Polynomial
	// Curve is the μ with Minimal = μⁿ, for a model of order n. It is empty when there is none.
	Curve trig.Polynomial
	// Map is Σ|μᵢ|² over an orthonormal basis of the null space, divided by the filter's number of
	// coefficients. It is real, lies between 0 and 1, and vanishes on the edges.
	Map trig.Polynomial
	// Notes are things that the user should know.
	Notes []string
}
