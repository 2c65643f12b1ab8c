package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/offgrid-mri/offgrid/solver/internal/isa"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
	"github.com/offgrid-mri/offgrid/solver/internal/vec/vectest"
)

// oracle is gonum's unnormalised transform of a row-major grid.
func oracle(x []complex128, rows, cols int, inverse bool) []complex128 {
	x = slices.Clone(x)
	for _, axis := range [][4]int{{rows, cols, cols, 1}, {cols, rows, 1, cols}} {
		n, count, step, stride := axis[0], axis[1], axis[2], axis[3]
		plan, line := fourier.NewCmplxFFT(n), make([]complex128, n)
		for l := range count {
			for i := range line {
				line[i] = x[l*stride+i*step]
			}
			if inverse {
				plan.Sequence(line, line)
			} else {
				plan.Coefficients(line, line)
			}
			for i, z := range line {
				x[l*stride+i*step] = z
			}
		}
	}
	return x
}

func expectClose(t *testing.T, what string, got, want []complex128, tolerance float64) {
	t.Helper()
	if miss := cmplxs.Distance(got, want, 2) / cmplxs.Norm(want, 2); miss > tolerance || math.IsNaN(miss) {
		t.Errorf("%s: relative error %.2g", what, miss)
	}
}

// natural reorders an image row by row.
func natural(p *Plan, image vec.Vec) []complex128 {
	out := make([]complex128, p.Len())
	for i := range out {
		out[i] = image.At(p.Index(i/p.cols, i%p.cols))
	}
	return out
}

func randomWeight(t *testing.T, r *rand.Rand, n, planes int) (Weight, []complex128) {
	v := vectest.Random(t, r, n)
	switch planes {
	case 0:
		return Weight{}, slices.Repeat([]complex128{1}, n)
	case 1:
		clear(v.Im)
		return Weight{Re: v.Re}, vectest.Values(v)
	default:
		return Weight(v), vectest.Values(v)
	}
}

func checkAgainstOracle(t *testing.T, rows, cols, weightPlanes int) {
	const tolerance = 5e-7
	r, n := rand.New(rand.NewPCG(1, uint64(rows))), rows*cols
	p := NewPlan(rows, cols, 1)
	p.work = vectest.Guard(t, p.work)
	p.rowSweep.lines[0] = vectest.Guard(t, p.rowSweep.lines[0])
	src, image, dst, m := vectest.Random(t, r, n), vectest.Random(t, r, n), vectest.Random(t, r, n), vectest.Random(t, r, n).Re
	w, weights := randomWeight(t, r, n, weightPlanes)

	want := oracle(cmplxs.MulTo(make([]complex128, n), weights, vectest.Values(src)), rows, cols, true)
	p.ToImage(image, src, w)
	expectClose(t, "ToImage", natural(p, image), want, tolerance)

	vec.Serial.MulReal(image, m, image)
	want = oracle(natural(p, image), rows, cols, false)
	for i, weight := range weights {
		want[i] *= cmplx.Conj(weight)
	}
	twice := cmplxs.AddTo(make([]complex128, n), want, want)
	p.FromImage(dst, image, w)
	expectClose(t, "FromImage", vectest.Values(dst), want, tolerance)
	p.AddNormal(dst, src, w, m)
	expectClose(t, "AddNormal", vectest.Values(dst), twice, tolerance)
	p.Normal(src, src, w, m)
	expectClose(t, "Normal in place", vectest.Values(src), want, tolerance)
	p.AddFromImage(src, image, w)
	expectClose(t, "AddFromImage", vectest.Values(src), twice, tolerance)
}

func TestPlanMatchesGonum(t *testing.T) {
	sizes := [][2]int{{240, 320}, {16, 4096}, {4096, 16}}
	for n := 16; n <= 1024; n = GoodSize(n + 1) {
		sizes = append(sizes, [2]int{n, 16}, [2]int{32, n})
	}
	vectest.EachLevel(t, func(t *testing.T) {
		for i, size := range sizes {
			for planes := range 3 {
				if size[0] <= 256 && size[1] == 16 || planes == i%3 {
					t.Run(fmt.Sprint(size, planes), func(t *testing.T) { checkAgainstOracle(t, size[0], size[1], planes) })
				}
			}
		}
	})
}

// TestLargePlans compares each instruction set against pure Go, and
// each thread count against one.
func TestLargePlans(t *testing.T) {
	const rows, cols = 480, 720
	r := rand.New(rand.NewPCG(2, 2))
	src, w := vectest.Random(t, r, rows*cols), Weight{Re: vectest.Random(t, r, rows*cols).Re}
	normal := func(threads int) []complex128 {
		p := NewPlan(rows, cols, threads)
		m, dst := vec.NewPlane(p.Len()), vec.New(p.Len())
		for i := range m {
			row, col := p.Pixel(i)
			m[i] = float32(row%7 + col%11)
		}
		p.Normal(dst, src, w, m)
		return vectest.Values(dst)
	}
	restore := isa.Use(isa.Generic)
	twin := normal(1)
	restore()
	vectest.EachLevel(t, func(t *testing.T) {
		serial := normal(1)
		expectClose(t, "against pure Go", serial, twin, 1e-6)
		for _, threads := range []int{2, 100} {
			if !slices.Equal(normal(threads), serial) {
				t.Errorf("%d threads changed the result", threads)
			}
		}
	})
}

func TestGoodSize(t *testing.T) {
	for n, want := range map[int]int{0: 16, 16: 16, 17: 32, 97: 128, 224: 240, 272: 288, 300: 320, 672: 720, 2048: 2048} {
		if got := GoodSize(n); got != want {
			t.Errorf("GoodSize(%d) = %d, want %d", n, got, want)
		}
	}
}

func TestPlanDoesNotAllocate(t *testing.T) {
	p := NewPlan(80, 96, 1)
	x, m := vec.New(p.Len()), vec.NewPlane(p.Len())
	if count := testing.AllocsPerRun(5, func() { p.Normal(x, x, Weight{Re: m}, m) }); count > 0 {
		t.Errorf("%v allocations a call", count)
	}
}

func TestPlanRefusesShortPlanes(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("a short weight was accepted")
		}
	}()
	NewPlan(16, 16, 1).ToImage(vec.New(256), vec.New(256), Weight{Re: vec.NewPlane(255)})
}
