package engine

import (
	"math"
	"math/cmplx"

	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// fitsPixels reports whether a problem can be solved on its own grid, by onPixels.
func fitsPixels(p problem.Problem) bool {
	size := p.Data.Size
	return p.Model == lift.Constant && p.DC == size.Centre() && goodSize(size.Rows, size.Cols) == size
}

// onPixels returns the terms for an image that is constant on each pixel, with r's estimate. It shares
// the space of r's maps.
//
// Many simulations take the DFT of such an image. That k-space is periodic, and its true derivatives ring
// far from every edge, while the differences between neighbours do not.
func (r *reweighter) onPixels(size kspace.Size) *reweighter {
	out := &reweighter{system: newSystem(r.ctx, newGrid(size, r.coils, int(r.Threads))), temper: r.temper, channels: r.channels, data: r.data}
	if r.channels == 1 { // drop the mirror images that would wrap around
		out.data = newSamples(len(r.data.at), 1)
		for i, at := range r.data.at {
			if 2*at.Row < size.Rows && 2*at.Col < size.Cols {
				out.data.add(at, r.data.values[i])
			}
		}
	}
	// Near DC these equal r's weights, so that its ε carry over.
	difference := func(k float64, n int) complex128 {
		angle := math.Pi * k / float64(n)
		return cmplx.Rect(math.Sin(angle)*float64(n)/(math.Pi*r.reach()), angle)
	}
	out.addTerms([]lift.Weight{
		func(_, kx float64) complex128 { return difference(kx, size.Cols) },
		func(ky, _ float64) complex128 { return difference(ky, size.Rows) },
	}, func(i int) *vec.Symmetric {
		if r.terms[i].joint == nil {
			return nil
		}
		return r.terms[i].joint.Head(size.Len())
	})
	out.setBlurs(size, pixelWidth)
	out.transfer(out.x, r.grid, r.x)
	return out
}
