package kspace

import (
	"math"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
)

// Axis names a direction of a grid.
type Axis int

// The two directions of a grid.
const (
	AlongColumns Axis = iota // the row index varies
	AlongRows                // the column index varies
)

// InverseDFT applies the centred unitary inverse DFT in place along one axis of a row-major grid
// of any size.
func InverseDFT(data []complex128, size Size, axis Axis) { newTransform(size, axis, true)(data) }

// DFT undoes InverseDFT.
func DFT(data []complex128, size Size, axis Axis) { newTransform(size, axis, false)(data) }

func newTransform(size Size, axis Axis, inverse bool) func(data []complex128) {
	if size.Len() == 0 {
		return func([]complex128) {}
	}
	n, lines := size.Rows, fft.Lines{Count: size.Cols, Stride: 1, Step: size.Cols}
	if axis == AlongRows {
		n, lines = size.Cols, fft.Lines{Count: size.Rows, Stride: size.Cols, Step: 1}
	}
	lines.Inverse, lines.Centred = inverse, true
	dft := fft.NewDFT(n)
	return func(data []complex128) { dft.Transform(data, lines) }
}

// newImager returns a function that turns one coil's k-space into its image in place.
func newImager(size Size) func(data []complex128) {
	down, along := newTransform(size, AlongColumns, true), newTransform(size, AlongRows, true)
	return func(data []complex128) {
		down(data)
		along(data)
	}
}

// CoilImages returns the centred unitary inverse DFT of each coil, laid out like Data.
func (s *Slice) CoilImages() []complex128 {
	images, toImage := &Slice{Size: s.Size, Coils: s.Coils, Data: slices.Clone(s.Data)}, newImager(s.Size)
	for coil := range s.Coils {
		toImage(images.Coil(coil))
	}
	return images.Data
}

// Image returns the complex image of one coil, or the root sum of squares of several.
func (s *Slice) Image() []complex128 {
	if s.Coils == 1 {
		return s.CoilImages()
	}
	image, power, toImage := make([]complex128, s.Size.Len()), make([]float64, s.Size.Len()), newImager(s.Size)
	for coil := range s.Coils {
		copy(image, s.Coil(coil))
		toImage(image)
		for i, z := range image {
			power[i] += real(z)*real(z) + imag(z)*imag(z)
		}
	}
	for i, p := range power {
		image[i] = complex(math.Sqrt(p), 0)
	}
	return image
}
