// Package report draws reconstructions: labelled grey-scale figures and the page that explains a
// sweep.
package report

import (
	"image"
	"math"
	"math/cmplx"

	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/score"
)

// Window maps values to grey levels. Values beyond its ends are clipped.
type Window struct{ Black, White float64 }

// Grey draws a row-major grid of values, one pixel each. NaN is black.
func Grey(values []float64, size kspace.Size, window Window) *image.Gray {
	picture := image.NewGray(image.Rect(0, 0, size.Cols, size.Rows))
	for i := range picture.Pix {
		if level := (values[i] - window.Black) / (window.White - window.Black); level > 0 {
			picture.Pix[i] = uint8(math.Round(255 * min(level, 1)))
		}
	}
	return picture
}

// Magnitude returns the magnitude image of a slice. Coils combine by root sum of squares.
func Magnitude(s *kspace.Slice) []float64 { return score.Magnitude(s) }

// LogSpectrum returns log10 of the magnitude of k-space, which is -Inf where that is zero. Coils
// combine by root sum of squares.
func LogSpectrum(s *kspace.Slice) []float64 {
	values := make([]float64, s.Size.Len())
	for i, v := range s.Data {
		values[i%len(values)] = math.Hypot(values[i%len(values)], cmplx.Abs(v))
	}
	for i, v := range values {
		values[i] = math.Log10(v)
	}
	return values
}
