package fft

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/offgrid-mri/offgrid/solver/internal/vec/vectest"
)

func randomValues(n int) []complex128 {
	r, x := rand.New(rand.NewPCG(3, uint64(n))), make([]complex128, n)
	for i := range x {
		x[i] = complex(r.NormFloat64(), r.NormFloat64())
	}
	return x
}

func TestDFTMatchesGonum(t *testing.T) {
	lengths := []int{201, 230, 255, 343, 368, 640, 1009, 2 * 1021, 4096}
	for n := 1; n <= 130; n++ {
		lengths = append(lengths, n)
	}
	vectest.EachLevel(t, func(t *testing.T) {
		for _, n := range lengths {
			d, x := NewDFT(n), randomValues(n)
			d.cells = vectest.Guard(t, d.cells)
			got := slices.Clone(x)
			d.Forward(got)
			expectClose(t, fmt.Sprint("Forward ", n), got, oracle(x, 1, n, false), 1e-11)
			d.Inverse(got)
			cmplxs.ScaleReal(float64(n), x)
			expectClose(t, fmt.Sprint("round trip ", n), got, x, 5e-15)
		}
	})
}

func TestDFT2MatchesGonum(t *testing.T) {
	vectest.EachLevel(t, func(t *testing.T) {
		for _, size := range [][2]int{{1, 1}, {1, 7}, {13, 1}, {23, 23}, {63, 65}, {97, 30}} {
			g, x := NewDFT2(size[0], size[1]), randomValues(size[0]*size[1])
			want := oracle(x, size[0], size[1], true)
			g.Inverse(x)
			expectClose(t, fmt.Sprint("Inverse ", size), x, want, 1e-13)
			want = oracle(x, size[0], size[1], false)
			g.Forward(x)
			expectClose(t, fmt.Sprint("Forward ", size), x, want, 1e-13)
		}
	})
}

func BenchmarkDFT2(b *testing.B) {
	for _, size := range [][2]int{{201, 201}, {255, 255}, {256, 256}, {230, 180}, {640, 368}} {
		source := randomValues(size[0] * size[1])
		b.Run(fmt.Sprintf("%dx%d/offgrid", size[0], size[1]), func(b *testing.B) {
			for b.Loop() {
				NewDFT2(size[0], size[1]).Inverse(slices.Clone(source))
			}
		})
		b.Run(fmt.Sprintf("%dx%d/gonum", size[0], size[1]), func(b *testing.B) {
			for b.Loop() {
				oracle(source, size[0], size[1], true)
			}
		})
	}
}
