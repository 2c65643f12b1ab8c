// Package vectest helps to test vector kernels.
package vectest

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/offgrid-mri/offgrid/solver/internal/isa"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
)

// EachLevel runs test once with each instruction set that the processor has.
func EachLevel(t *testing.T, test func(t *testing.T)) {
	for _, level := range isa.Available() {
		t.Run(level.String(), func(t *testing.T) {
			defer isa.Use(level)()
			test(t)
		})
	}
}

// Guard returns a misaligned copy of x between huge values, which spoil the result of a stray read.
// The test fails if they have changed when it ends.
func Guard[T float32 | float64](t testing.TB, x []T) []T {
	const margin = 67
	fence := slices.Repeat([]T{-7e18}, margin)
	all := slices.Concat(fence, x, fence)
	end := margin + len(x)
	t.Cleanup(func() {
		if !slices.Equal(all[:margin], fence) || !slices.Equal(all[end:], fence) {
			t.Errorf("a kernel wrote outside a buffer of length %d", len(x))
		}
	})
	return all[margin:end:end]
}

// Random returns a guarded vector whose parts are uniform in [-1, 1).
func Random(t testing.TB, r *rand.Rand, n int) vec.Vec {
	v := vec.Vec{Re: Guard(t, make([]float32, n)), Im: Guard(t, make([]float32, n))}
	for i := range n {
		v.Re[i], v.Im[i] = 2*r.Float32()-1, 2*r.Float32()-1
	}
	return v
}

// Values returns the elements of v in double precision.
func Values(v vec.Vec) []complex128 {
	values := make([]complex128, v.Len())
	for i := range values {
		values[i] = v.At(i)
	}
	return values
}
