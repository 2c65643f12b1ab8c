package linalg

import (
	"context"

	"github.com/offgrid-mri/offgrid/solver/internal/isa"
)

// A Workspace runs operations, one at a time, and keeps their scratch memory. Products, factors
// and solves allocate only while that memory grows.
//
// Once the context has ended, operations return within milliseconds and leave their outputs
// undefined. Check the context before using a result.
type Workspace[T Float] struct {
	done    <-chan struct{}
	cause   func() error
	kernels *kernels[T]
	threads int
	workers []*Workspace[T]

	left, right, sum            buffer[T] // packed operands
	coefficients, square, block buffer[T]
	sweeps                      journal[T]

	// The running operation lives here, so that handing it to other threads allocates nothing.
	product productTask[T]
	solve   solveTask[T]
}

// NewWorkspace returns a workspace for the current instruction set that uses at most threads
// threads.
func NewWorkspace[T Float](ctx context.Context, threads int) *Workspace[T] {
	alone := Workspace[T]{done: ctx.Done(), cause: ctx.Err, kernels: kernelsFor[T](isa.Current()), threads: 1}
	w := new(alone)
	w.threads = max(threads, 1)
	w.workers = make([]*Workspace[T], w.threads)
	for i := range w.workers {
		w.workers[i] = new(alone)
	}
	return w
}

// Worker returns the single-threaded workspace for one thread of the caller's own parallel loop.
// It shares memory with w, which must be idle meanwhile.
func (w *Workspace[T]) Worker(i int) *Workspace[T] {
	if w.workers == nil {
		return w
	}
	return w.workers[i]
}

func (w *Workspace[T]) cancelled() bool {
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}

// A buffer is aligned scratch memory that only grows.
type buffer[T Float] []T

func (b *buffer[T]) take(n int) []T {
	if len(*b) < n {
		*b = aligned[T](n)
	}
	return (*b)[:n]
}

// matrix lays a matrix with undefined entries over the buffer.
func (b *buffer[T]) matrix(rows, cols int, isComplex bool) Matrix[T] {
	m := Matrix[T]{Rows: rows, Cols: cols, Stride: paddedStride[T](cols)}
	n := rows * m.Stride
	if !isComplex {
		m.Re = b.take(n)
		return m
	}
	planes := b.take(2 * n)
	m.Re, m.Im = planes[:n], planes[n:]
	return m
}

// Combine sets dst = p·x + q·y. dst may be x or y.
func (w *Workspace[T]) Combine(dst Matrix[T], p T, x Matrix[T], q T, y Matrix[T]) {
	for _, m := range [...]*Matrix[T]{&dst, &x, &y} {
		m.mustBe(dst.Rows, dst.Cols, dst.IsComplex())
	}
	w.kernels.combine(dst.Re, dst.Stride, x.Re, x.Stride, y.Re, y.Stride, dst.Rows, dst.Cols, p, q)
	if dst.IsComplex() {
		w.kernels.combine(dst.Im, dst.Stride, x.Im, x.Stride, y.Im, y.Stride, dst.Rows, dst.Cols, p, q)
	}
}

// Copy sets dst = op(src). They must not overlap.
func (w *Workspace[T]) Copy(dst, src Matrix[T], op Op) {
	dst.mustBe(dst.Rows, dst.Cols, src.IsComplex())
	src.mustRead(op, dst.Rows, dst.Cols, src.IsComplex())
	w.copyPlane(dst.Re, dst.Stride, src.Re, src.Stride, dst.Rows, dst.Cols, op)
	if dst.IsComplex() {
		w.copyPlane(dst.Im, dst.Stride, src.Im, src.Stride, dst.Rows, dst.Cols, op)
		if op&Conjugate != 0 {
			w.scalePlane(dst.Im, dst.Stride, dst.Rows, dst.Cols, -1)
		}
	}
}

// copyPlane fills rows×cols entries of dst from src, transposed if op says so.
func (w *Workspace[T]) copyPlane(dst []T, dstStride int, src []T, srcStride, rows, cols int, op Op) {
	switch k := w.kernels; {
	case !op.transposes():
		k.combine(dst, dstStride, src, srcStride, src, srcStride, rows, cols, 1, 0)
	case min(rows, cols) < k.transposeBlock:
		transposeGo(dst, dstStride, src, srcStride, rows, cols)
	default:
		k.transpose(dst, dstStride, src, srcStride, rows, cols)
	}
}

func (w *Workspace[T]) scalePlane(plane []T, stride, rows, cols int, factor T) {
	w.kernels.combine(plane, stride, plane, stride, plane, stride, rows, cols, factor, 0)
}

// Mirror makes the square matrix m Hermitian, from its upper triangle.
func (w *Workspace[T]) Mirror(m Matrix[T]) {
	const block = 8
	n := m.Rows
	m.mustBe(n, n, m.IsComplex())
	if n > block {
		half := roundUp(n/2, block)
		w.Mirror(m.View(0, 0, half, half))
		w.Mirror(m.View(half, half, n-half, n-half))
		w.Copy(m.View(half, 0, n-half, half), m.View(0, half, half, n-half), Adjoint)
		return
	}
	for i := range n {
		for j := range i {
			m.Re[i*m.Stride+j] = m.Re[j*m.Stride+i]
		}
		if m.IsComplex() {
			for j := range i {
				m.Im[i*m.Stride+j] = -m.Im[j*m.Stride+i]
			}
			m.Im[i*m.Stride+i] = 0
		}
	}
}
