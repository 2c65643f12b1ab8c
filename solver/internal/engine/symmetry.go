package engine

import (
	"math/cmplx"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

const (
	// minPairs is the number of mirrored pairs that it takes to trust a symmetry.
	minPairs = 32
	// symmetryTolerance is the relative energy by which pairs may differ: that of rounding errors.
	symmetryTolerance = 1e-10
)

// mirrored returns the samples together with their mirror images if the image is real, up to one phase,
// as simulated ones often are. The test gives each pair equal weight, so a strong DC cannot pass it alone.
func mirrored(data *kspace.Slice, dc kspace.Point) (all samples, isReal bool) {
	all = measured(data, dc)
	if data.Coils > 1 {
		return all, false
	}
	partner := func(at kspace.Point) (complex128, bool) {
		row, col := dc.Row-at.Row, dc.Col-at.Col
		if row < 0 || col < 0 || row >= data.Size.Rows || col >= data.Size.Cols {
			return 0, false
		}
		return data.Data[row*data.Size.Cols+col], data.Mask[row*data.Size.Cols+col]
	}
	var product complex128
	var energy float64
	pairs := 0
	for i, at := range all.at {
		if other, ok := partner(at); ok {
			weight := float64(at.Row*at.Row + at.Col*at.Col)
			product += complex(weight, 0) * all.values[i] * other
			energy, pairs = energy+weight*abs2(other), pairs+1
		}
	}
	if pairs < 2*minPairs || !(energy-cmplx.Abs(product) < symmetryTolerance*energy) {
		return all, false
	}
	turn := product / complex(cmplx.Abs(product), 0)
	for i, at := range all.at {
		if _, ok := partner(at); !ok {
			all.add(kspace.Point{Row: -at.Row, Col: -at.Col}, turn*cmplx.Conj(all.values[i]))
		}
	}
	return all, true
}
