// Package qr reduces a tall complex matrix to its triangular factor, a block of rows at a time, and
// finds its singular values and its null vector from that factor. Every step is a unitary
// transformation, so singular values are accurate to about 1e-16 of the largest.
//
// Results are the same bytes at any thread count. Once the context has ended, operations return soon
// with undefined results, so check it before using one.
package qr

import (
	"context"
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/linalg"
)

type matrix = linalg.Matrix[float64]

const (
	// BlockRows is the number of rows that are held at once.
	BlockRows = 512
	panelCols = 24
)

// Factor is the upper triangular R with RᴴR = AᴴA + ridge²·I, for the rows A added so far.
type Factor struct {
	ctx     context.Context
	threads int
	work    *linalg.Workspace[float64]
	r       matrix // with a real diagonal
}

// New returns the factor of no rows. The ridge must be positive. It keeps the factor invertible, and
// below 1e-16 of the matrix's norm it changes nothing else.
func New(ctx context.Context, threads, cols int, ridge float64) *Factor {
	f := &Factor{ctx, threads, linalg.NewWorkspace[float64](ctx, threads), linalg.NewComplex[float64](cols, cols)}
	f.r.AddToDiagonal(ridge)
	return f
}

// sibling is New with the same context and scratch memory.
func (f *Factor) sibling(cols int, ridge float64) *Factor {
	g := &Factor{f.ctx, f.threads, f.work, linalg.NewComplex[float64](cols, cols)}
	g.r.AddToDiagonal(ridge)
	return g
}

// Add appends count rows. It calls row for each in order, with a dst of zeros to fill.
func (f *Factor) Add(count int, row func(dst []complex128, i int)) {
	n := f.r.Cols
	values, transposed := make([]complex128, n), linalg.NewComplex[float64](n, min(count, BlockRows))
	for start := 0; start < count && f.ctx.Err() == nil; start += BlockRows {
		block, first := transposed.View(0, 0, n, min(BlockRows, count-start)), n
		for i := range block.Cols {
			clear(values)
			row(values, start+i)
			for j, v := range values {
				block.Set(j, i, v)
				if v != 0 {
					first = min(first, j)
				}
			}
		}
		f.absorb(block, first)
	}
}

// Columns returns the factor of the chosen columns of the matrix, which must be in rising order.
func (f *Factor) Columns(columns []int, ridge float64) *Factor {
	g := f.sibling(len(columns), ridge)
	g.Add(columns[len(columns)-1]+1, func(dst []complex128, i int) {
		for j, column := range columns {
			dst[j] = f.r.At(i, column)
		}
	})
	return g
}

// absorb folds a transposed block of rows, which is zero before column first, into the factor. It
// applies Householder reflectors a panel at a time, in the compact form I − Y·T·Yᴴ of Schreiber and
// Van Loan, where Y is an identity on top of the panel.
func (f *Factor) absorb(block matrix, first int) {
	n := f.r.Cols
	t := linalg.NewComplex[float64](panelCols, panelCols)
	overlaps, updates := linalg.NewComplex[float64](panelCols, n), linalg.NewComplex[float64](panelCols, n)
	for col := first; col < n && f.ctx.Err() == nil; col += panelCols {
		width := min(panelCols, n-col)
		panel, t := block.View(col, 0, width, block.Cols), t.View(0, 0, width, width)
		reflectPanel(f.r.View(col, col, width, width), panel, t)
		rest := n - col - width
		if rest == 0 {
			break
		}
		top, bottom := f.r.View(col, col+width, width, rest), block.View(col+width, 0, rest, block.Cols)
		overlap, update := overlaps.View(0, 0, width, rest), updates.View(0, 0, width, rest)
		f.work.Copy(overlap, top, linalg.Plain)
		f.work.Mul(overlap, 1, panel, linalg.Conjugate, bottom, linalg.Transpose, 1)
		f.work.Mul(update, 1, t, linalg.Adjoint, overlap, linalg.Plain, 0)
		f.work.Combine(top, 1, top, -1, update)
		f.work.Mul(bottom, -1, update, linalg.Transpose, panel, linalg.Plain, 1)
	}
}

// reflectPanel zeroes a transposed panel against the triangle r above it. It leaves the reflectors'
// vectors in the panel and their triangular coupling in t.
func reflectPanel(r, panel, t matrix) {
	for j := range panel.Rows {
		v, alpha := rowOf(panel, j), real(r.At(j, j))
		beta := -math.Copysign(math.Hypot(alpha, v.norm()), alpha)
		tau := complex((beta-alpha)/beta, 0)
		v.scale(1 / (alpha - beta))
		r.Set(j, j, complex(beta, 0))
		for k := j + 1; k < panel.Rows; k++ {
			step := tau * (r.At(j, k) + v.dot(rowOf(panel, k)))
			r.Set(j, k, r.At(j, k)-step)
			rowOf(panel, k).addScaled(-step, v)
		}
		var overlaps [panelCols]complex128
		for i := range j {
			overlaps[i] = rowOf(panel, i).dot(v)
		}
		for i := range j {
			var sum complex128
			for k := i; k < j; k++ {
				sum += t.At(i, k) * overlaps[k]
			}
			t.Set(i, j, -tau*sum)
		}
		t.Set(j, j, tau)
	}
}
