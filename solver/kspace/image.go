package kspace

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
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
func InverseDFT(data []complex128, size Size, axis Axis) { transform(data, size, axis, true) }

// DFT undoes InverseDFT.
func DFT(data []complex128, size Size, axis Axis) { transform(data, size, axis, false) }

func transform(data []complex128, size Size, axis Axis, inverse bool) {
	n, lines, step, lineStep := size.Rows, size.Cols, size.Cols, 1
	if axis == AlongRows {
		n, lines, step, lineStep = size.Cols, size.Rows, 1, size.Cols
	}
	plan, line, scale := fourier.NewCmplxFFT(n), make([]complex128, n), complex(1/math.Sqrt(float64(n)), 0)
	for l := range lines {
		for i := range line {
			line[i] = data[l*lineStep+(i+n/2)%n*step]
		}
		if inverse {
			plan.Sequence(line, line)
		} else {
			plan.Coefficients(line, line)
		}
		for i, v := range line {
			data[l*lineStep+(i+n/2)%n*step] = v * scale
		}
	}
}

// CoilImages returns the centred unitary inverse DFT of each coil, laid out like Data.
func (s *Slice) CoilImages() []complex128 {
	images := &Slice{Size: s.Size, Coils: s.Coils, Data: append([]complex128(nil), s.Data...)}
	for coil := range s.Coils {
		InverseDFT(images.Coil(coil), s.Size, AlongColumns)
		InverseDFT(images.Coil(coil), s.Size, AlongRows)
	}
	return images.Data
}

// Image returns the complex image of one coil, or the root sum of squares of several.
func (s *Slice) Image() []complex128 {
	images := s.CoilImages()
	if s.Coils == 1 {
		return images
	}
	combined := make([]complex128, s.Size.Len())
	for i, v := range images {
		combined[i%len(combined)] += v * cmplx.Conj(v)
	}
	for i, v := range combined {
		combined[i] = complex(math.Sqrt(real(v)), 0)
	}
	return combined
}
