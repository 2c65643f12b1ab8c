package linalg

import (
	"context"
	"errors"
	"slices"
	"testing"
)

func TestSameBytesAtAnyThreadCount(t *testing.T) {
	everyKind(t, testThreads[float32], testThreads[float64])
}

func testThreads[T Float](f fixture[T]) {
	const n = 205
	a := f.positive(n)
	results := func(threads int) []T {
		w := NewWorkspace[T](f.Context(), threads)
		square, inverse := f.zeros(n, n), clone(a)
		w.Mul(square, 1, a, Adjoint, a, Plain, 0)
		f.must(w.InvertPositive(inverse))
		_, vectors, err := w.Eigen(a, 70)
		f.must(err)
		return slices.Concat(square.Re, square.Im, inverse.Re, inverse.Im, vectors.Re, vectors.Im)
	}
	if !slices.Equal(results(1), results(5)) {
		f.Errorf("%T: one thread and five differ", T(0))
	}
}

func TestNoAllocation(t *testing.T) {
	everyKind(t, func(fixture[float32]) {}, func(f fixture[float64]) {
		w := NewWorkspace[float64](f.Context(), 1)
		a, c := f.positive(45), f.zeros(45, 45)
		allocations := testing.AllocsPerRun(3, func() {
			w.Mul(c, 1, a, Adjoint, a, Adjoint, 0)
			w.Gram(c, 1, a, Plain, 0)
			f.must(w.InvertPositive(c))
		})
		if allocations > 0 {
			f.Errorf("%v allocations", allocations)
		}
	})
}

func TestCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	w := NewWorkspace[float64](ctx, 2)
	a, c := NewComplex[float64](100, 100), NewComplex[float64](100, 100)
	a.AddToDiagonal(1)
	if w.Mul(c, 1, a, Plain, a, Plain, 0); c.At(0, 0) != 0 {
		t.Error("the product was computed")
	}
	_, _, eigenErr := w.Eigen(a, 5)
	for _, err := range []error{eigenErr, w.Cholesky(clone(a)), w.InvertPositive(a)} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("the error is %v", err)
		}
	}
}
