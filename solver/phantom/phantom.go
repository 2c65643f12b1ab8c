// Package phantom computes exact Fourier samples of test objects, and undersamples them.
//
// An object is a function f on the unit square centred on the origin, with x growing along a row
// and y down a column. Its sample at the integer frequency k is ∫ f(r) exp(−j2π⟨k,r⟩) dr, so
// nothing is rasterised and no method can profit from knowing a grid.
package phantom

import (
	"math"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Object is an image in the continuous domain.
type Object interface {
	// AddTo adds the object's samples to a row-major grid with DC at size.Centre().
	AddTo(samples []complex128, size kspace.Size)
}

// Sum is the superposition of several objects.
type Sum []Object

// AddTo implements Object.
func (s Sum) AddTo(samples []complex128, size kspace.Size) {
	for _, object := range s {
		object.AddTo(samples, size)
	}
}

// Sample returns the object's k-space from one uniform coil, with no mask.
func Sample(object Object, size kspace.Size) *kspace.Slice {
	out := kspace.New(size, 1)
	object.AddTo(out.Data, size)
	return out
}

// addTransform adds a Fourier transform that is known in closed form.
func addTransform(samples []complex128, size kspace.Size, transform func(ky, kx float64) complex128) {
	dc := size.Centre()
	for row := range size.Rows {
		for col := range size.Cols {
			samples[row*size.Cols+col] += transform(float64(row-dc.Row), float64(col-dc.Col))
		}
	}
}

// turn is exp(j2πt).
func turn(t float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * t)
	return complex(cos, sin)
}
