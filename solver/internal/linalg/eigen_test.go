package linalg

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// entries describes a Hermitian matrix by its upper triangle, given a random number.
var entries = map[string]func(i, j, n int, random complex128) complex128{
	"random":   func(_, _, _ int, random complex128) complex128 { return random },
	"zero":     func(_, _, _ int, _ complex128) complex128 { return 0 },
	"rank one": func(_, _, _ int, _ complex128) complex128 { return 1 },
	"tiny":     func(_, _, _ int, random complex128) complex128 { return random * 1e-25 },
	"huge":     func(_, _, _ int, random complex128) complex128 { return random * 1e25 },
	"graded": func(i, j, n int, random complex128) complex128 {
		return random * complex(math.Pow(1e-12, float64(i+j)/float64(n)), 0)
	},
	"close pairs": func(i, j, n int, _ complex128) complex128 { // Wilkinson's matrix
		return map[int]complex128{0: complex(math.Abs(float64(i-n/2)), 0), 1: 1}[j-i]
	},
}

func (f fixture[T]) hermitian(kind string, n int) Matrix[T] {
	a := f.random(n, n)
	for i := range n {
		for j := i; j < n; j++ {
			a.Set(i, j, entries[kind](i, j, n, a.At(i, j)))
		}
	}
	f.Mirror(a)
	return a
}

func TestEigenvectors(t *testing.T) { everyKind(t, testEigen[float32], testEigen[float64]) }

func testEigen[T Float](f fixture[T]) {
	for kind := range entries {
		for _, n := range []int{1, 2, 3, 17, 65} {
			f.checkEigen(kind, n, n)
		}
	}
	f.checkEigen("random", 40, 0)
	f.checkEigen("random", 200, 9)
}

func (f fixture[T]) checkEigen(kind string, n, count int) {
	a := f.hermitian(kind, n)
	upper := clone(a)
	spoilLower(upper)
	values, vectors, err := f.Eigen(upper, count)
	f.must(err)
	if !slices.IsSortedFunc(values, func(a, b float64) int { return int(math.Copysign(1, b-a)) }) {
		f.Fatalf("%s: the eigenvalues are out of order: %v", kind, values)
	}
	scaled := clone(vectors)
	for i := range n {
		for j := range count {
			scaled.Set(i, j, vectors.At(i, j)*complex(values[j], 0))
		}
	}
	f.near(kind+": A·V", scaled, times(a, Plain, vectors), 40*max(values[0], -values[n-1]))
	f.near(kind+": VᴴV", f.identity(count), times(vectors, Adjoint, vectors), 60)
}

// The real matrix [Re −Im; Im Re] has each eigenvalue twice.
func TestEigenvaluesMatchGonum(t *testing.T) {
	everyKind(t, func(fixture[float32]) {}, func(f fixture[float64]) {
		const n = 50
		a, doubled := f.hermitian("random", n), mat.NewSymDense(2*n, nil)
		for i := range n {
			for j := range n {
				doubled.SetSym(i, j, real(a.At(i, j)))
				doubled.SetSym(n+i, n+j, real(a.At(i, j)))
				doubled.SetSym(n+i, j, imag(a.At(i, j)))
			}
		}
		var reference mat.EigenSym
		if !reference.Factorize(doubled, false) {
			f.Fatal("gonum failed")
		}
		values, _, err := f.Eigen(a, 0)
		f.must(err)
		for i, got := range values {
			if want := reference.RawValues()[2*(n-1-i)]; math.Abs(got-want) > 1e-12 {
				f.Errorf("eigenvalue %d is %v, want %v", i, got, want)
			}
		}
	})
}

func TestEigenRefusesNaN(t *testing.T) {
	for _, bad := range []complex128{cmplx.NaN(), complex(0, math.Inf(-1))} {
		a := NewComplex[float64](4, 4)
		a.Set(1, 2, bad)
		if _, _, err := NewWorkspace[float64](t.Context(), 1).Eigen(a, 4); !errors.Is(err, ErrNotFinite) {
			t.Errorf("an entry of %v gave the error %v", bad, err)
		}
	}
}
