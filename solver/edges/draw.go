package edges

import (
	"math"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

// Picture returns the square root of the map at the pixels of an image of any size, row by row. It
// is in proportion to |μ| when the null space has one dimension.
func (r *Result) Picture(size kspace.Size) []float64 {
	values := r.Map.Real(size)
	for i, v := range values {
		values[i] = math.Sqrt(max(v, 0))
	}
	return values
}

// Paths traces the edges: the zero set of Curve when that is known, and otherwise the floors of the
// map's valleys.
func (r *Result) Paths() []trig.Path {
	side := max(r.Used.Filter.Rows, r.Used.Filter.Cols)
	cells := min(max(512, 16*side), 1024)
	if !r.Curve.IsEmpty() {
		return r.Curve.ZeroSet(cells)
	}
	paths := r.Map.Valleys(cells, r.isEdge)
	// Anything shorter than the filter can resolve is a spur where valleys meet.
	return slices.DeleteFunc(paths, func(p trig.Path) bool { return p.Length() < 1/float64(side) })
}

// isEdge tells an edge's valley from the ripples that noise leaves in the map. A valley as narrow as
// the filter allows needs walls half as high again as its floor, or down to half of that if it lies deep.
func (r *Result) isEdge(height, curvature float64) bool {
	narrowest := math.Pi * math.Pi * float64(r.Used.Filter.Len())
	return curvature >= narrowest/4*height*min(0.5+height/real(r.Map.Mean()), 1)
}
