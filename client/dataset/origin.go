package dataset

import (
	"math"
	"math/cmplx"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// wrapsAround reports whether the object lies around the corners of the image of a centred plane,
// as it does for k-space from a plain fft2: the image's edges then outshine its middle row and
// column. Summing k-space along an axis gives the spectrum of the middle line, and summing it with
// alternating signs gives that of the edge.
func wrapsAround(plane *kspace.Slice) bool {
	brightEdge := func(length, step, lines, lineStep int) bool {
		var middle, edge float64
		for coil := range plane.Coils {
			for line := range lines {
				var sums [2]complex128
				samples := plane.Coil(coil)[line*lineStep:]
				for i := range length {
					sums[i&1] += samples[i*step]
				}
				middle, edge = middle+power(sums[0]+sums[1]), edge+power(sums[0]-sums[1])
			}
		}
		return edge > 2*middle
	}
	rows, cols := plane.Size.Rows, plane.Size.Cols
	return brightEdge(cols, 1, rows, cols) && brightEdge(rows, cols, cols, 1)
}

// recentre shifts the image of each centred grid in data by half its size, along the chosen axes,
// so that it becomes the plain inverse DFT of k-space with DC in the corner.
func recentre(data []complex128, size kspace.Size, rows, cols bool) {
	down, across := halfShift(size.Rows, rows), halfShift(size.Cols, cols)
	for i := range data {
		data[i] *= down[i/size.Cols%size.Rows] * across[i%size.Cols]
	}
}

func halfShift(n int, on bool) []complex128 {
	ramp := make([]complex128, n)
	for i := range ramp {
		switch k := i - n/2; {
		case !on:
			ramp[i] = 1
		case n%2 == 0:
			ramp[i] = complex(float64(1-2*(k&1)), 0)
		default:
			ramp[i] = cmplx.Rect(1, 2*math.Pi*float64(k*(n/2)%n)/float64(n))
		}
	}
	return ramp
}
