package linalg

import (
	"math"
	"math/cmplx"

	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
)

// The rows of reduction.vectors, as the reflect kernels expect them. Each vector has two.
const (
	rowV, rowW, rowU, rowY = 0, 2, 4, 6
	vectorRows             = 8
)

const (
	// shareRows is the number of rows for each thread that repays sharing a reflection.
	shareRows = 96
	maxShares = 8
)

// A reduction takes a Hermitian matrix to tridiagonal form by Householder reflections I − u·uᴴ,
// from the last row up. One pass over the lower triangle both finishes a reflection, A −= v·wᴴ +
// w·vᴴ, and starts the next, y = A·u.
type reduction[T Float] struct {
	kernels *kernels[T]
	// a ends with uᴴ in each row, left of the diagonal, and zeros elsewhere.
	a Matrix[T]
	// vectors has a set of rows for each share of the pass, so that each sums its own y.
	vectors      Matrix[T]
	size, shares int // of the running pass

	diagonal []float64
	// above[k] is the entry at (k−1, k).
	above []complex128
}

func (w *Workspace[T]) tridiagonalise(a Matrix[T]) *reduction[T] {
	n := a.Rows
	r := &reduction[T]{
		kernels: w.kernels, a: a, vectors: w.block.matrix(maxShares*vectorRows, n+8, false),
		diagonal: make([]float64, n), above: make([]complex128, n),
	}
	clear(r.vectors.Re)
	for k := n - 1; k >= 0 && !w.cancelled(); k-- {
		r.reflectRow(k, r.vectors)
		r.diagonal[k] = real(a.At(k, k))
		a.View(k, k, 1, n-k).Zero()
		if k > 0 {
			r.chooseReflection(k)
			r.pass(w, k)
		}
	}
	return r
}

// vector is one of the four vectors of a share, as a complex row.
func (r *reduction[T]) vector(share, row, size int) Matrix[T] {
	re := r.vectors.Re[(share*vectorRows+row)*r.vectors.Stride:]
	return Matrix[T]{Rows: 1, Cols: size, Re: re, Im: re[r.vectors.Stride:]}
}

// chooseReflection finds the u that clears column k above its last entry.
func (r *reduction[T]) chooseReflection(k int) {
	row, u := r.a.View(k, 0, 1, k), r.vector(0, rowU, k)
	var energy float64
	for j := range k {
		v := row.At(0, j)
		energy += real(v)*real(v) + imag(v)*imag(v)
	}
	norm, scale := math.Sqrt(energy), 0.0
	if eps := epsilon[T](); norm > eps*eps { // the matrix has unit scale
		last := row.At(0, k-1)
		shift := phase(last) * complex(norm, 0)
		row.Set(0, k-1, last+shift)
		r.above[k] = -cmplx.Conj(shift)
		scale = 1 / math.Sqrt(norm*(norm+cmplx.Abs(last)))
	}
	r.kernels.combine(row.Re, 0, row.Re, 0, row.Re, 0, 1, k, T(scale), 0)
	copy(u.Re, row.Re[:k])
	if row.IsComplex() {
		r.kernels.combine(row.Im, 0, row.Im, 0, row.Im, 0, 1, k, T(scale), 0)
		r.kernels.combine(u.Im, 0, row.Im, 0, row.Im, 0, 1, k, -1, 0)
	}
}

// pass runs over the leading size×size part, and leaves the next v and w in the first share.
func (r *reduction[T]) pass(w *Workspace[T], size int) {
	r.size, r.shares = size, 1
	for r.shares < maxShares && 2*r.shares*shareRows <= size {
		r.shares *= 2
	}
	u, y := r.vector(0, rowU, size), r.vector(0, rowY, size)
	parallel.Run(w.threads, r.shares, r)
	for share := 1; share < r.shares; share++ {
		w.Combine(y, 1, y, 1, r.vector(share, rowY, size))
	}
	var dot float64
	for j := range size {
		dot += float64(u.Re[j]*y.Re[j] + u.Im[j]*y.Im[j])
	}
	w.Copy(r.vector(0, rowV, size), u, Plain)
	w.Combine(r.vector(0, rowW, size), 1, y, T(-dot/2), u)
}

// Do passes over one share of the rows. The shares have equal areas.
func (r *reduction[T]) Do(_, share int) {
	edge := func(i int) int { return int(float64(r.size) * math.Sqrt(float64(i)/float64(r.shares))) }
	vectors := r.vectors.View(share*vectorRows, 0, vectorRows, r.size)
	if share > 0 {
		copy(vectors.Re, r.vectors.Re[:rowY*vectors.Stride])
	}
	vectors.View(rowY, 0, 2, r.size).Zero()
	for i, end := edge(share), edge(share+1); i < end; i++ {
		r.reflectRow(i, vectors)
	}
}

func (r *reduction[T]) reflectRow(i int, vectors Matrix[T]) {
	stride, at := vectors.Stride, i*r.a.Stride
	// The scalars lie in the padding of the share, since a local array would move to the heap.
	s := (*[8]T)(vectors.Re[vectorRows*stride-8:])
	for row := range rowY {
		s[row] = vectors.Re[row*stride+i]
	}
	if r.a.IsComplex() {
		r.kernels.reflectComplex(r.a.Re[at:at+i], r.a.Im[at:at+i], vectors.Re, stride, s)
	} else {
		r.kernels.reflectReal(r.a.Re[at:at+i], vectors.Re, stride, s)
	}
	diagonal := r.a.Re[at+i] - 2*(s[rowV]*s[rowW]+s[rowV+1]*s[rowW+1])
	r.a.Re[at+i] = diagonal
	vectors.Re[rowY*stride+i] += s[rowY] + diagonal*s[rowU]
	vectors.Re[(rowY+1)*stride+i] += s[rowY+1] + diagonal*s[rowU+1]
}

// phase is v/|v|, or 1 at zero.
func phase(v complex128) complex128 {
	size := cmplx.Abs(v)
	if size < 0x1p-1000 {
		return 1
	}
	return complex(real(v)/size, imag(v)/size)
}

// epsilon is the gap between 1 and the next T.
func epsilon[T Float]() float64 {
	if sizeOf[T]() == 4 {
		return 0x1p-23
	}
	return 0x1p-52
}
