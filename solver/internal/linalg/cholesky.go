package linalg

import (
	"errors"
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
)

// ErrNotPositive reports a matrix that, as rounded, is not positive definite.
var ErrNotPositive = errors.New("the matrix is not positive definite")

// The routines here halve their matrices recursively, so that nearly all the work is in products.
// These are the sizes below which they go row by row.
const (
	factorLeaf = 32
	solveLeaf  = 24
	// leafCols keeps the rows of a leaf in the L1 cache.
	leafCols = 128
)

// halve returns where to split n so that both parts start on whole vectors, and on whole tiles
// where there is room.
func halve(n int) int {
	if n > 4*solveLeaf {
		return roundUp(n/2-solveLeaf/2, solveLeaf)
	}
	return roundUp(n/2-3, 8)
}

// Cholesky replaces the Hermitian matrix a by the upper triangular R for which a = RᴴR. It reads
// the upper triangle, and clears the lower one. The error is ErrNotPositive or the context's.
func (w *Workspace[T]) Cholesky(a Matrix[T]) error {
	a.mustBe(a.Rows, a.Rows, a.IsComplex())
	if err := w.factor(a); err != nil {
		return err
	}
	for i := range a.Rows {
		a.View(i, 0, 1, i).Zero()
	}
	return nil
}

func (w *Workspace[T]) factor(a Matrix[T]) error {
	n := a.Rows
	if n <= factorLeaf {
		return w.factorRows(a)
	}
	h := halve(n)
	first, side, rest := a.View(0, 0, h, h), a.View(0, h, h, n-h), a.View(h, h, n-h, n-h)
	if err := w.factor(first); err != nil {
		return err
	}
	w.SolveUpper(first, Adjoint, side)
	w.MulUpper(rest, -1, side, Adjoint, side, Plain, 1)
	return w.factor(rest)
}

func (w *Workspace[T]) factorRows(a Matrix[T]) error {
	if w.cancelled() {
		return w.cause()
	}
	for i := range a.Rows {
		w.eliminate(&a, Adjoint, &a, i, span{0, i}, span{i, a.Cols}, 1)
		at := i*a.Stride + i
		pivot := float64(a.Re[at])
		if !(pivot > 0) || math.IsInf(pivot, 1) {
			return ErrNotPositive
		}
		scale := T(1 / math.Sqrt(pivot))
		w.scalePlane(a.Re[at:], 0, 1, a.Cols-i, scale)
		if a.IsComplex() {
			w.scalePlane(a.Im[at:], 0, 1, a.Cols-i, scale)
			a.Im[at] = 0
		}
	}
	return nil
}

// eliminate sets b[i] = scale·(b[i] − Σ op(r)[i,k]·b[k]) over the known rows k, in the given columns.
func (w *Workspace[T]) eliminate(r *Matrix[T], op Op, b *Matrix[T], i int, known, cols span, scale T) {
	n, accumulate := known.len(), w.kernels.accumulate
	at, step := i*r.Stride+known.from, 1
	if op.transposes() {
		at, step = known.from*r.Stride+i, r.Stride
	}
	coefficients := w.coefficients.take(3 * factorLeaf)
	re, im, negated := coefficients[:n], coefficients[n:2*n], coefficients[2*n:3*n]
	for k := range re {
		re[k] = -scale * r.Re[at+k*step]
	}
	row, from := i*b.Stride+cols.from, min(known.from*b.Stride+cols.from, len(b.Re))
	rowRe := b.Re[row:][:cols.len()]
	accumulate(rowRe, b.Re[from:], b.Stride, re, scale)
	if !b.IsComplex() {
		return
	}
	signed := scale * imagSign[T](op)
	for k := range im {
		negated[k] = signed * r.Im[at+k*step]
		im[k] = -negated[k]
	}
	rowIm := b.Im[row:][:cols.len()]
	accumulate(rowIm, b.Im[from:], b.Stride, re, scale)
	accumulate(rowRe, b.Im[from:], b.Stride, negated, 1)
	accumulate(rowIm, b.Re[from:], b.Stride, im, 1)
}

// SolveUpper replaces b by op(r)⁻¹·b. r is upper triangular with a real diagonal, as Cholesky
// gives; its lower triangle is not read.
func (w *Workspace[T]) SolveUpper(r Matrix[T], op Op, b Matrix[T]) {
	r.mustBe(b.Rows, b.Rows, b.IsComplex())
	b.mustBe(b.Rows, b.Cols, b.IsComplex())
	if b.Rows == 0 || b.Cols == 0 {
		return
	}
	bands := max(1, min(w.threads, b.Rows*b.Rows*b.Cols/threadWork))
	t := &w.solve
	*t = solveTask[T]{owner: w, r: r, op: op, b: b, width: roundUp(ceilDiv(b.Cols, bands), 16)}
	parallel.Run(w.threads, ceilDiv(b.Cols, t.width), t)
	*t = solveTask[T]{}
}

// SolveCholesky replaces b by a⁻¹·b, given the factor r that Cholesky made of a.
func (w *Workspace[T]) SolveCholesky(r, b Matrix[T]) {
	w.SolveUpper(r, Adjoint, b)
	w.SolveUpper(r, Plain, b)
}

// solveTask cuts the right-hand sides into bands of columns, one for each index.
type solveTask[T Float] struct {
	owner *Workspace[T]
	r, b  Matrix[T]
	op    Op
	width int
}

func (t *solveTask[T]) Do(worker, i int) {
	cols := span{0, t.b.Cols}.piece(i, t.width)
	t.owner.Worker(worker).substitute(t.r, t.op, t.b.View(0, cols.from, t.b.Rows, cols.len()))
}

func (w *Workspace[T]) substitute(r Matrix[T], op Op, b Matrix[T]) {
	n := r.Rows
	if n <= solveLeaf {
		w.substituteRows(&r, op, &b)
		return
	}
	if w.cancelled() {
		return
	}
	h := halve(n)
	firstR, secondR := r.View(0, 0, h, h), r.View(h, h, n-h, n-h)
	first, second := b.View(0, 0, h, b.Cols), b.View(h, 0, n-h, b.Cols)
	if !op.transposes() {
		firstR, first, secondR, second = secondR, second, firstR, first
	}
	w.substitute(firstR, op, first)
	w.Mul(second, -1, r.View(0, h, h, n-h), op, first, Plain, 1)
	w.substitute(secondR, op, second)
}

func (w *Workspace[T]) substituteRows(r *Matrix[T], op Op, b *Matrix[T]) {
	n := r.Rows
	for col := 0; col < b.Cols; col += leafCols {
		for step := range n {
			i, known := step, span{0, step}
			if !op.transposes() {
				i, known = n-1-step, span{n - step, n}
			}
			w.eliminate(r, op, b, i, known, span{col, min(col+leafCols, b.Cols)}, 1/r.Re[i*r.Stride+i])
		}
	}
}

// InvertPositive replaces the positive definite matrix a by its inverse. It reads the upper
// triangle and writes both. The error is ErrNotPositive or the context's. The workspace keeps one
// more matrix of this size.
func (w *Workspace[T]) InvertPositive(a Matrix[T]) error {
	a.mustBe(a.Rows, a.Rows, a.IsComplex())
	if err := w.factor(a); err != nil {
		return err
	}
	lower := w.square.matrix(a.Rows, a.Rows, a.IsComplex())
	w.invertFactor(lower, a)
	w.multiply(&product[T]{c: a, a: lower, opA: Adjoint, b: lower, alpha: 1, upperC: true, lowerB: true})
	w.Mirror(a)
	return w.cause()
}

// invertFactor sets lower = r⁻ᴴ.
func (w *Workspace[T]) invertFactor(lower, r Matrix[T]) {
	n := r.Rows
	if n <= solveLeaf {
		lower.Zero()
		lower.AddToDiagonal(1)
		w.substituteRows(&r, Adjoint, &lower)
		return
	}
	if w.cancelled() {
		return
	}
	h := halve(n)
	first, side, second := lower.View(0, 0, h, h), lower.View(h, 0, n-h, h), r.View(h, h, n-h, n-h)
	lower.View(0, h, h, n-h).Zero()
	w.invertFactor(first, r.View(0, 0, h, h))
	w.multiply(&product[T]{c: side, a: r.View(0, h, h, n-h), opA: Adjoint, b: first, alpha: -1, lowerB: true})
	w.SolveUpper(second, Adjoint, side)
	w.invertFactor(lower.View(h, h, n-h, n-h), second)
}
