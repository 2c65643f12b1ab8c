package qr

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/offgrid-mri/offgrid/solver/internal/linalg"
	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
)

// SingularValues returns them all, the largest first. It calls report with the fraction done.
//
// It is Golub and Kahan's reduction to a bidiagonal matrix, whose phases do not affect the singular
// values, followed by LAPACK's real dqds iteration.
func (f *Factor) SingularValues(report func(fraction float64)) ([]float64, error) {
	n := f.r.Cols
	a := linalg.NewComplex[float64](n, n)
	f.work.Copy(a, f.r, linalg.Plain)
	diagonal, above := make([]float64, n), make([]float64, n)
	for k := range n {
		if err := f.ctx.Err(); err != nil {
			return nil, err
		}
		diagonal[k], above[k] = f.deflate(a.View(k, k, n-k, n-k))
		report(1 - math.Pow(float64(n-k-1)/float64(n), 3))
	}
	if (gonum.Implementation{}).Dlasq1(n, diagonal, above, make([]float64, 4*n)) != 0 {
		return nil, cmp.Or(f.ctx.Err(), errors.New("the singular values did not converge"))
	}
	return diagonal, nil
}

// deflate reflects a's first column, and then the rest of its first row, onto their first entries.
// It returns the moduli of these two, and leaves the rest of the problem in a's other rows and columns.
func (f *Factor) deflate(a matrix) (diagonal, above float64) {
	n := a.Rows
	left := newVector(n)
	for i := range n {
		left.set(i, a.At(i, 0))
	}
	diagonal = householder(left)
	if n == 1 {
		return diagonal, 0
	}
	rest, overlap := a.View(0, 1, n, n-1), newVector(n-1)
	parallel.Blocks(f.threads, n-1, 128, func(_, lo, hi int) {
		for i := range n {
			overlap.slice(lo, hi).addScaled(cmplx.Conj(left.at(i)), rowOf(rest, i).slice(lo, hi))
		}
	})
	right := rowOf(rest, 0)
	right.addScaled(-left.at(0), overlap)
	above = householder(right)
	parallel.Blocks(f.threads, n-1, 32, func(_, lo, hi int) {
		for i := lo + 1; i <= hi; i++ {
			row := rowOf(rest, i)
			row.addScaled(-left.at(i), overlap)
			row.addScaled(-right.dot(row), right)
		}
	})
	return diagonal, above
}

// householder returns the norm of x, and replaces x by the v for which I − vvᴴ reflects x onto its
// first axis.
func householder(x vector) float64 {
	norm := x.norm()
	if norm > 0 {
		first := x.at(0)
		x.set(0, first+cmplx.Rect(norm, cmplx.Phase(first)))
		x.scale(1 / (math.Sqrt(norm) * math.Sqrt(norm+cmplx.Abs(first))))
	}
	return norm
}

// Smallest returns the smallest singular value and its right singular vector, by at most the given
// number of steps of inverse iteration. The value is never too low. Where the next singular values
// are close to it, the vector is a mixture of theirs.
func (f *Factor) Smallest(steps int) (float64, []complex128) {
	n := f.r.Cols
	x, previous := newVector(n), newVector(n)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range n {
		x.set(i, complex(random.NormFloat64(), random.NormFloat64()))
	}
	var value float64
	for step := 0; step < steps && f.ctx.Err() == nil; step++ {
		copy(previous.re, x.re)
		copy(previous.im, x.im)
		value = f.invert(x)
		if previous.addScaled(-1, x); previous.norm() < 1e-13 {
			break
		}
	}
	coefficients := make([]complex128, n)
	for i := range coefficients {
		coefficients[i] = x.at(i)
	}
	return value, coefficients
}

// invert replaces x by (RᴴR)⁻¹x, normalised, and returns |Rx| for the new x. It works on the
// conjugate of x, for which both triangular solves run along R's rows.
func (f *Factor) invert(x vector) float64 {
	n := f.r.Cols
	negate(x.im)
	for i := range n {
		x.set(i, x.at(i)/f.r.At(i, i))
		x.slice(i+1, n).addScaled(-x.at(i), rowOf(f.r, i).slice(i+1, n))
	}
	x.scale(1 / x.norm())
	for i := n - 1; i >= 0; i-- {
		x.set(i, (x.at(i)-rowOf(f.r, i).slice(i+1, n).dot(x.slice(i+1, n)))/f.r.At(i, i))
	}
	negate(x.im)
	value := 1 / x.norm()
	x.scale(value)
	return value
}

func negate(values []float64) {
	for i, v := range values {
		values[i] = -v
	}
}

// NullProjector returns Σ vvᴴ·t²/(σ² + t²) over the right singular vectors v, for the threshold t.
// With t inside a gap of the singular values, that is the projector onto the vectors below the gap.
func (f *Factor) NullProjector(threshold float64) linalg.Matrix[float64] {
	n := f.r.Cols
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	damped := f.Columns(all, threshold).r
	inverse := linalg.NewComplex[float64](n, n)
	inverse.AddToDiagonal(threshold)
	f.work.SolveUpper(damped, linalg.Plain, inverse)
	f.work.Gram(damped, 1, inverse, linalg.Plain, 0)
	return damped
}
