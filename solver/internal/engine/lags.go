package engine

import (
	"math/cmplx"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// lags are the Fourier coefficients of a real symmetric matrix that varies over the image, at the
// differences between two positions of a filter. They describe an autocorrelation or an edge map.
//
// With one channel the matrix is a number that all coils share. Otherwise the real and the imaginary
// part of each coil's image are two channels. That puts the liftings of k-space and of its mirrored
// conjugate side by side, so a smooth phase becomes one more relation between channels.
type lags struct {
	channels int
	filter   kspace.Size
	values   []complex128 // for rows of lag ≥ 0; the rest are their mirrored conjugates
}

func newLags(channels int, filter kspace.Size) lags {
	pairs := channels * (channels + 1) / 2
	return lags{channels, filter, make([]complex128, pairs*filter.Rows*(2*filter.Cols-1))}
}

// row returns the coefficients of entry (a, b) at a row lag dy ≥ 0, from the column lag 1 − Cols up.
func (l lags) row(a, b, dy int) []complex128 {
	a, b = min(a, b), max(a, b)
	width := 2*l.filter.Cols - 1
	return l.values[((b*(b+1)/2+a)*l.filter.Rows+dy)*width:][:width]
}

// mean is the mean of a diagonal entry over the image.
func (l lags) mean(channel int) float64 { return real(l.row(channel, channel, 0)[l.filter.Cols-1]) }

// meanDiagonal is the mean eigenvalue of the Toeplitz matrix that the lags define.
func (l lags) meanDiagonal() (mean float64) {
	for channel := range l.channels {
		mean += l.mean(channel) / float64(l.channels)
	}
	return mean
}

// read takes entries (a, b) and (a, b+1) from the real and the imaginary part of an image, which it
// overwrites. With one channel there is only the first.
func (l lags) read(g *grid, plan *fft.Plan, image vec.Vec, a, b int) {
	plan.FromImage(image, image, fft.Weight{})
	half := complex(0.5/float64(g.size.Len()), 0)
	for dy := range l.filter.Rows {
		for i := range l.row(a, b, dy) {
			dx := i + 1 - l.filter.Cols
			z, mirror := image.At(g.index(dy, dx)), cmplx.Conj(image.At(g.index(-dy, -dx)))
			l.row(a, b, dy)[i] = (z + mirror) * half
			if l.channels > 1 {
				l.row(a, b+1, dy)[i] = (z - mirror) * half * -1i
			}
		}
	}
}

// draw undoes read, times a factor and a weight in k-space.
func (l lags) draw(g *grid, plan *fft.Plan, image vec.Vec, a, b int, factor float64, w fft.Weight) {
	image.Clear()
	add := func(dy, dx int, z complex128) {
		i := g.index(dy, dx)
		image.Set(i, image.At(i)+z*complex(factor, 0))
	}
	for part, unit := range []complex128{1, 1i}[:min(2, l.channels)] {
		for dy := range l.filter.Rows {
			for i, z := range l.row(a, b+part, dy) {
				dx := i + 1 - l.filter.Cols
				add(dy, dx, unit*z)
				if dy > 0 {
					add(-dy, -dx, unit*cmplx.Conj(z))
				}
			}
		}
	}
	plan.ToImage(image, image, w)
}

// coilPair returns the nth pair i ≤ j.
func coilPair(n int) (i, j int) {
	for n > j {
		j++
		n -= j
	}
	return n, j
}
