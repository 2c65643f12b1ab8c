package linalg

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
)

const (
	// reflectionBlock is the number of reflections applied as one product.
	reflectionBlock = 48
	// A wave of rotations is this many chains, which advance this many rows at a time.
	waveChains, waveRows = 16, 96
)

// ErrNotFinite reports a matrix that holds NaN or an infinity.
var ErrNotFinite = errors.New("the matrix is not finite")

// Eigen returns all the eigenvalues of the Hermitian matrix a, the largest first, and orthonormal
// eigenvectors for the first count of them, as columns. Fewer vectors cost less. It reads the upper
// triangle and does not change a.
func (w *Workspace[T]) Eigen(a Matrix[T], count int) (values []float64, vectors Matrix[T], err error) {
	vectors = a.newLike(a.Rows, count)
	values, err = w.EigenInto(vectors, a)
	return values, vectors, err
}

// EigenInto is Eigen with the caller's matrix for the vectors. The workspace keeps one more matrix
// of the size of a, and about 2.4 numbers for each entry.
func (w *Workspace[T]) EigenInto(vectors, a Matrix[T]) (values []float64, err error) {
	n := a.Rows
	a.mustBe(n, n, a.IsComplex())
	vectors.mustBe(n, min(vectors.Cols, n), a.IsComplex())
	work := w.square.matrix(n, n, a.IsComplex())
	scale, err := w.normalise(work, a)
	if err != nil {
		return nil, err
	}
	reduced := w.tridiagonalise(work)
	couplings := make([]float64, n)
	for k := 1; k < n; k++ {
		couplings[k-1] = cmplx.Abs(reduced.above[k])
	}
	if err := w.diagonalise(reduced.diagonal, couplings); err != nil {
		return nil, err
	}
	order, values := descending(reduced.diagonal, scale)
	if vectors.Cols > 0 {
		w.rotateUnitVectors(vectors, order[:vectors.Cols], w.sweeps.chains)
		w.restorePhases(vectors, reduced.above)
		w.reflect(vectors, work)
	}
	return values, w.cause()
}

// normalise puts a/scale in the lower triangle of work, with a scale that keeps squares in range.
func (w *Workspace[T]) normalise(work, a Matrix[T]) (scale float64, err error) {
	var largest, poison T
	for i := range a.Rows {
		re, im := a.View(i, i, 1, a.Rows-i).Row(0)
		for _, plane := range [...][]T{re, im} {
			for _, v := range plane {
				poison += v * 0
				if v > largest || -v > largest {
					largest = max(v, -v)
				}
			}
		}
	}
	if poison != 0 {
		return 0, ErrNotFinite
	}
	_, exponent := math.Frexp(float64(largest))
	limit := 1020 // T holds 2 to this power, and its reciprocal
	if sizeOf[T]() == 4 {
		limit = 124
	}
	exponent = min(max(exponent, -limit), limit)
	w.Copy(work, a, Adjoint)
	w.Combine(work, T(math.Ldexp(1, -exponent)), work, 0, work)
	return math.Ldexp(1, exponent), nil
}

func descending(values []float64, scale float64) (order []int, sorted []float64) {
	order, sorted = make([]int, len(values)), make([]float64, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(values[j], values[i]) })
	for i, from := range order {
		sorted[i] = values[from] * scale
	}
	return order, sorted
}

// rotateUnitVectors puts the chosen eigenvectors of the tridiagonal matrix in the real plane of z.
func (w *Workspace[T]) rotateUnitVectors(z Matrix[T], chosen []int, chains []chain[T]) {
	k := w.kernels
	parallel.Blocks(w.threads, z.Cols, k.panel, func(worker, lo, hi int) {
		panel := w.Worker(worker).right.take(z.Rows * k.panel)
		// Exact zeros would fill with subnormal numbers, which are many times slower.
		for i := range panel {
			panel[i] = T(epsilon[T]() * epsilon[T]())
		}
		for j, row := range chosen[lo:hi] {
			panel[row*k.panel+j] = 1
		}
		for end := len(chains); end > 0 && !w.cancelled(); end -= waveChains {
			w.rotateWave(panel, chains[max(end-waveChains, 0):end])
		}
		w.copyPlane(z.Re[lo:], z.Stride, panel, k.panel, z.Rows, hi-lo, Plain)
	})
}

// rotateWave applies chains, the last first. They move down the panel together, each one row behind
// the one before it, so that the rows in play stay in the L1 cache.
func (w *Workspace[T]) rotateWave(panel []T, chains []chain[T]) {
	width := w.kernels.panel
	for front := 0; front < len(panel)/width+len(chains); front += waveRows {
		for lag := range chains {
			c := chains[len(chains)-1-lag]
			from, to := max(front-lag, c.row), min(front-lag+waveRows, c.row+len(c.rotations)/2)
			if from < to {
				w.kernels.rotate(panel[from*width:], width, c.rotations[2*(from-c.row):2*(to-c.row)])
			}
		}
	}
}

// restorePhases undoes the scaling of rows that made the tridiagonal matrix real.
func (w *Workspace[T]) restorePhases(z Matrix[T], above []complex128) {
	turn := complex128(1)
	for k := range z.Rows {
		turn = phase(turn * cmplx.Conj(phase(above[k])))
		re, im := z.Row(k)
		w.kernels.combine(im, 0, re, 0, re, 0, 1, len(im), T(imag(turn)), 0)
		w.scalePlane(re, 0, 1, len(re), T(real(turn)))
	}
}

// reflect applies I − u·uᴴ to z for each row uᴴ of reflections in turn. Within a block, the
// amounts of each u to take away solve a triangular system in their inner products.
func (w *Workspace[T]) reflect(z, reflections Matrix[T]) {
	room := w.block.matrix(2*reflectionBlock, max(reflectionBlock, z.Cols), z.IsComplex())
	for from := 0; from < z.Rows; from += reflectionBlock {
		to := min(from+reflectionBlock, z.Rows)
		n := to - from
		block, top := reflections.View(from, 0, n, to), z.View(0, 0, to, z.Cols)
		inner, amounts := room.View(0, 0, n, n), room.View(n, 0, n, z.Cols)
		w.MulUpper(inner, 1, block, Plain, block, Adjoint, 0)
		for i := range n {
			inner.Set(i, i, 1)
		}
		w.Mul(amounts, 1, block, Plain, top, Plain, 0)
		w.SolveUpper(inner, Adjoint, amounts)
		w.Mul(top, -1, block, Adjoint, amounts, Plain, 1)
	}
}
