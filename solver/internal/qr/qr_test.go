package qr

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
)

// wave is column k of a unitary n×n matrix: the DFT between two chirps.
func wave(n, k, i int) complex128 {
	return cmplx.Rect(1/math.Sqrt(float64(n)), 2*math.Pi*float64(i*k%n)/float64(n)+float64(i*i%7+k*k%5))
}

// withValues factors a dense matrix whose right singular vectors are the waves.
func withValues(ctx context.Context, threads, rows int, values []float64) *Factor {
	n := len(values)
	f := New(ctx, threads, n, 1e-18)
	f.Add(rows, func(dst []complex128, i int) {
		for k, value := range values {
			left := wave(rows, k, i) * complex(value, 0)
			for j := range dst {
				dst[j] += left * cmplx.Conj(wave(n, k, j))
			}
		}
	})
	return f
}

func decaying(n int) []float64 {
	values := make([]float64, n)
	for k := range values {
		values[k] = math.Pow(1e-12, float64(k)/float64(n))
	}
	return values
}

func ignore(float64) {}

func TestSingularValuesFarBelowTheGramMatrixsReach(t *testing.T) {
	for _, shape := range [][2]int{{1, 1}, {5, 2}, {panelCols, panelCols}, {BlockRows + 1, 2*panelCols + 5}} {
		want := decaying(shape[1])
		got, err := withValues(t.Context(), 2, shape[0], want).SingularValues(ignore)
		if err != nil {
			t.Fatal(err)
		}
		for k := range want {
			if !(math.Abs(got[k]-want[k]) < 1e-14) {
				t.Errorf("%v: value %d is %g, want %g", shape, k, got[k], want[k])
			}
		}
	}
}

func TestSmallestAndNullProjector(t *testing.T) {
	const n = 31
	values := slices.Repeat([]float64{0.5}, n)
	values[7] = 1e-9
	f := withValues(t.Context(), 1, 40, values)
	want := make([]complex128, n)
	for i := range want {
		want[i] = wave(n, 7, i)
	}
	value, vector := f.Smallest(10)
	if overlap := cmplx.Abs(cmplxs.Dot(vector, want)); !(math.Abs(value-1e-9) < 1e-15 && math.Abs(overlap-1) < 1e-13) {
		t.Errorf("value %g, overlap %g", value, overlap)
	}
	projector := f.NullProjector(1e-5)
	for i := range n * n {
		if got := projector.At(i/n, i%n); !(cmplx.Abs(got-want[i/n]*cmplx.Conj(want[i%n])) < 1e-8) {
			t.Fatalf("entry %d of the projector is %v", i, got)
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	f := withValues(ctx, 1, 9, decaying(9))
	if _, err := f.SingularValues(func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
