// Package trig holds 2-D trigonometric polynomials and traces the curves that they define.
package trig

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Polynomial is μ(r) = Σ c[k] exp(+j2π⟨k,r⟩), which has period 1 along both axes. Methods do not
// change their receiver.
type Polynomial struct {
	// Size is what the paper calls the degree.
	Size kspace.Size
	// Coefficients are row-major, with k = 0 at Size.Centre().
	Coefficients []complex128
}

// Point is a position in the image: x grows along a row and y down a column. The field of view is
// the unit square centred on the origin, which lies at the centre pixel of the image.
type Point struct{ X, Y float64 }

// New returns the zero polynomial of a size.
func New(size kspace.Size) Polynomial {
	return Polynomial{size, make([]complex128, size.Len())}
}

// One returns the constant 1.
func One() Polynomial { return Polynomial{kspace.Size{Rows: 1, Cols: 1}, []complex128{1}} }

// SumOfSquares returns Σ|μᵢ|² for filters μᵢ of one size, given the entries of the matrix Σ cᵢcᵢᴴ of
// their coefficients. Each of its own coefficients is the sum of the entries at one lag.
func SumOfSquares(filter kspace.Size, entry func(row, col int) complex128) Polynomial {
	sum, cols := New(kspace.Size{Rows: 2*filter.Rows - 1, Cols: 2*filter.Cols - 1}), filter.Cols
	centre := sum.Size.Len() / 2
	for i := range filter.Len() {
		for j := range filter.Len() {
			sum.Coefficients[centre+(i/cols-j/cols)*sum.Size.Cols+i%cols-j%cols] += entry(i, j)
		}
	}
	return sum
}

// Mean is the coefficient at k = 0.
func (p Polynomial) Mean() complex128 {
	dc := p.Size.Centre()
	return p.Coefficients[dc.Row*p.Size.Cols+dc.Col]
}

// IsEmpty reports whether p has no coefficients at all.
func (p Polynomial) IsEmpty() bool { return len(p.Coefficients) == 0 }

// Resize pads the coefficients with zeros, or crops them, around k = 0.
func (p Polynomial) Resize(size kspace.Size) Polynomial {
	slice := kspace.Slice{Size: p.Size, Coils: 1, Data: p.Coefficients}
	return Polynomial{size, slice.Resize(size).Data}
}

// Mul returns the product p·q. Along an axis where both sizes are even, the frequencies of the
// product are raised by one to centre them, which leaves its modulus alone.
func (p Polynomial) Mul(q Polynomial) Polynomial {
	product := New(kspace.Size{Rows: p.Size.Rows + q.Size.Rows - 1, Cols: p.Size.Cols + q.Size.Cols - 1})
	for i, a := range p.Coefficients {
		corner := product.Coefficients[i/p.Size.Cols*product.Size.Cols+i%p.Size.Cols:]
		for row := range q.Size.Rows {
			for col, b := range q.Coefficients[row*q.Size.Cols:][:q.Size.Cols] {
				corner[row*product.Size.Cols+col] += a * b
			}
		}
	}
	return product
}

// Pow returns pⁿ for n ≥ 0.
func (p Polynomial) Pow(n int) Polynomial {
	power := One()
	for range n {
		power = power.Mul(p)
	}
	return power
}

// Derivative returns the partial derivative of the given orders.
func (p Polynomial) Derivative(alongY, alongX int) Polynomial {
	out, dc := New(p.Size), p.Size.Centre()
	for i, c := range p.Coefficients {
		for range alongY {
			c *= complex(0, 2*math.Pi*float64(i/p.Size.Cols-dc.Row))
		}
		for range alongX {
			c *= complex(0, 2*math.Pi*float64(i%p.Size.Cols-dc.Col))
		}
		out.Coefficients[i] = c
	}
	return out
}

// At evaluates the polynomial at one point.
func (p Polynomial) At(r Point) complex128 {
	stepX, stepY := turn(r.X), turn(r.Y)
	var sum complex128
	for row := p.Size.Rows - 1; row >= 0; row-- {
		var line complex128
		for col := p.Size.Cols - 1; col >= 0; col-- {
			line = line*stepX + p.Coefficients[row*p.Size.Cols+col]
		}
		sum = sum*stepY + line
	}
	dc := p.Size.Centre()
	return sum * turn(-float64(dc.Col)*r.X-float64(dc.Row)*r.Y)
}

// Real returns the real part of the polynomial at the pixels of an image of any size, row by row.
// An even size is read as frequencies half way between the integers, symmetric about zero.
func (p Polynomial) Real(size kspace.Size) []float64 {
	return p.realOn(pixels(size.Rows), pixels(size.Cols))
}

// Hermitian returns p times the phase that brings it closest to a real function, and the relative
// size of the imaginary part that is left. The largest real part among the coefficients is positive.
func (p Polynomial) Hermitian() (rotated Polynomial, imaginary float64) {
	last := len(p.Coefficients) - 1
	var mirrored complex128
	for i, c := range p.Coefficients {
		mirrored += c * p.Coefficients[last-i]
	}
	phase := cmplx.Rect(1, -cmplx.Phase(mirrored)/2)
	largest := 0.0
	for _, c := range p.Coefficients {
		if re := real(c * phase); math.Abs(re) > math.Abs(largest) {
			largest = re
		}
	}
	phase *= complex(math.Copysign(1, largest), 0)
	rotated, mirror := New(p.Size), New(p.Size)
	for i, c := range p.Coefficients {
		rotated.Coefficients[i], mirror.Coefficients[last-i] = c*phase, cmplx.Conj(c*phase)
	}
	return rotated, cmplxs.Distance(rotated.Coefficients, mirror.Coefficients, 2) / (2 * p.Norm())
}

// Norm is the root mean square of the polynomial, which is also the norm of its coefficients.
func (p Polynomial) Norm() float64 { return cmplxs.Norm(p.Coefficients, 2) }

// pixels returns the positions of an image's n pixels along one axis.
func pixels(n int) []float64 {
	positions := make([]float64, n)
	for i := range positions {
		positions[i] = float64(i-n/2) / float64(n)
	}
	return positions
}

// realOn evaluates the real part on the grid ys × xs, one axis at a time.
func (p Polynomial) realOn(ys, xs []float64) []float64 {
	midRow, midCol := float64(p.Size.Rows-1)/2, float64(p.Size.Cols-1)/2
	lines := make([]complex128, p.Size.Rows*len(xs))
	for i, x := range xs {
		for col := range p.Size.Cols {
			wave := turn((float64(col) - midCol) * x)
			for row := range p.Size.Rows {
				lines[row*len(xs)+i] += wave * p.Coefficients[row*p.Size.Cols+col]
			}
		}
	}
	values := make([]float64, len(ys)*len(xs))
	for i, y := range ys {
		out := values[i*len(xs):][:len(xs)]
		for row := range p.Size.Rows {
			wave := turn((float64(row) - midRow) * y)
			for j, v := range lines[row*len(xs):][:len(xs)] {
				out[j] += real(wave)*real(v) - imag(wave)*imag(v)
			}
		}
	}
	return values
}

// Distance is the least |a·p − q| / |q| over complex factors a, between the coefficients of two
// polynomials of one size. It is zero when they define the same curve.
func Distance(p, q Polynomial) float64 {
	factor := cmplxs.Dot(p.Coefficients, q.Coefficients) / cmplxs.Dot(p.Coefficients, p.Coefficients)
	scaled := cmplxs.ScaleTo(make([]complex128, len(p.Coefficients)), factor, p.Coefficients)
	return cmplxs.Distance(scaled, q.Coefficients, 2) / q.Norm()
}

// turn is exp(j2πt).
func turn(t float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * t)
	return complex(cos, sin)
}
