package qr

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// vector is a complex vector in two planes of one length.
type vector struct{ re, im []float64 }

func newVector(n int) vector { return vector{make([]float64, n), make([]float64, n)} }

// rowOf aliases a row of m.
func rowOf(m matrix, i int) vector {
	re, im := m.Row(i)
	return vector{re, im}
}

func (v vector) at(i int) complex128 { return complex(v.re[i], v.im[i]) }

func (v vector) set(i int, value complex128) { v.re[i], v.im[i] = real(value), imag(value) }

func (v vector) slice(lo, hi int) vector { return vector{v.re[lo:hi], v.im[lo:hi]} }

func (v vector) norm() float64 { return math.Sqrt(real(v.dot(v))) }

// dot is vᴴx.
func (v vector) dot(x vector) complex128 {
	return complex(floats.Dot(v.re, x.re)+floats.Dot(v.im, x.im), floats.Dot(v.re, x.im)-floats.Dot(v.im, x.re))
}

func (v vector) scale(factor float64) {
	floats.Scale(factor, v.re)
	floats.Scale(factor, v.im)
}

// addScaled sets v += a·x.
func (v vector) addScaled(a complex128, x vector) {
	floats.AddScaled(v.re, real(a), x.re)
	floats.AddScaled(v.re, -imag(a), x.im)
	floats.AddScaled(v.im, real(a), x.im)
	floats.AddScaled(v.im, imag(a), x.re)
}
