package qr

import "math"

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
	n := len(v.re)
	vi, xr, xi := v.im[:n], x.re[:n], x.im[:n]
	var re, im float64
	for i, vr := range v.re {
		re += vr*xr[i] + vi[i]*xi[i]
		im += vr*xi[i] - vi[i]*xr[i]
	}
	return complex(re, im)
}

func (v vector) scale(factor float64) {
	for i := range v.re {
		v.re[i] *= factor
		v.im[i] *= factor
	}
}

// addScaled sets v += a·x.
func (v vector) addScaled(a complex128, x vector) {
	n := len(x.re)
	vr, vi, xi := v.re[:n], v.im[:n], x.im[:n]
	for i, xr := range x.re {
		vr[i] += real(a)*xr - imag(a)*xi[i]
		vi[i] += real(a)*xi[i] + imag(a)*xr
	}
}
