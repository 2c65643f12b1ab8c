package lift_test

import (
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/cblas128"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
	"github.com/offgrid-mri/offgrid/solver/phantom"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

func models() []lift.Model {
	all := []lift.Model{lift.Analytic, lift.Harmonic}
	for degree := range lift.MaxDegree + 1 {
		model, _ := lift.Polynomial(degree)
		all = append(all, model)
	}
	return all
}

func noise(random *rand.Rand, n int) []complex128 {
	values := make([]complex128, n)
	for i := range values {
		values[i] = complex(random.NormFloat64(), random.NormFloat64())
	}
	return values
}

// forRandomLiftings covers every model with odd, even and non-square grids and filters, several
// coils and DC anywhere.
func forRandomLiftings(t *testing.T, check func(t *testing.T, l *lift.Lifting, x *kspace.Slice, random *rand.Rand)) {
	for seed := range 42 {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		model := models()[seed%len(models())]
		grid := kspace.Size{Rows: 2 + random.IntN(9), Cols: 2 + random.IntN(9)}
		filter := kspace.Size{Rows: 1 + random.IntN(grid.Rows), Cols: 1 + random.IntN(grid.Cols)}
		dc := kspace.Point{Row: random.IntN(grid.Rows), Col: random.IntN(grid.Cols)}
		coils := 1 + random.IntN(3)
		t.Run(fmt.Sprint(model, grid, filter, coils), func(t *testing.T) {
			l, err := lift.New(grid, coils, dc, filter, model.Weights())
			if err != nil {
				t.Fatal(err)
			}
			check(t, l, &kspace.Slice{Size: grid, Coils: coils, Data: noise(random, coils*grid.Len())}, random)
		})
	}
}

func TestAdjoint(t *testing.T) {
	forRandomLiftings(t, func(t *testing.T, l *lift.Lifting, x *kspace.Slice, random *rand.Rand) {
		rows, cols := l.Dims()
		m := noise(random, rows*cols)
		forward := cmplxs.Dot(m, l.Forward(x).RawCMatrix().Data)
		backward := cmplxs.Dot(l.Adjoint(mat.NewCDense(rows, cols, m)).Data, x.Data)
		if cmplx.Abs(forward-backward) > 1e-11*cmplx.Abs(forward) {
			t.Errorf("⟨m, Tx⟩ = %v, but ⟨T*m, x⟩ = %v", forward, backward)
		}
	})
}

func TestDiagonal(t *testing.T) {
	forRandomLiftings(t, func(t *testing.T, l *lift.Lifting, x *kspace.Slice, _ *rand.Rand) {
		want, diagonal := l.Adjoint(l.Forward(x)), l.Diagonal()
		for i := range x.Data {
			x.Data[i] *= complex(diagonal[i%len(diagonal)], 0)
		}
		if snr := kspace.SNR(x.Data, want.Data); snr < 280 {
			t.Errorf("SNR %.0f dB", snr)
		}
	})
}

func TestGram(t *testing.T) {
	forRandomLiftings(t, func(t *testing.T, l *lift.Lifting, x *kspace.Slice, _ *rand.Rand) {
		lifted := l.Forward(x).RawCMatrix()
		want := mat.NewCDense(lifted.Cols, lifted.Cols, nil).RawCMatrix()
		cblas128.Gemm(blas.ConjTrans, blas.NoTrans, 1, lifted, lifted, 0, want)
		ctx, cancel := context.WithCancel(t.Context())
		got, err := l.Gram(ctx, x)
		cancel()
		if err != nil {
			t.Fatal(err)
		}
		if snr := kspace.SNR(got.RawCMatrix().Data, want.Data); snr < 260 {
			t.Errorf("SNR %.0f dB", snr)
		}
		if _, err := l.Gram(ctx, x); !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled call gave %v", err)
		}
	})
}

// residual is |T(x)·c| / (|T(x)|·|c|).
func residual(t *testing.T, x *kspace.Slice, model lift.Model, c trig.Polynomial) float64 {
	t.Helper()
	l, err := lift.New(x.Size, 1, x.Size.Centre(), c.Size, model.Weights())
	if err != nil {
		t.Fatal(err)
	}
	lifted := l.Forward(x).RawCMatrix()
	product := cblas128.Vector{N: lifted.Rows, Inc: 1, Data: make([]complex128, lifted.Rows)}
	cblas128.Gemv(blas.NoTrans, 1, lifted, cblas128.Vector{N: lifted.Cols, Inc: 1, Data: c.Coefficients}, 0, product)
	return cblas128.Nrm2(product) / (cmplxs.Norm(lifted.Data, 2) * c.Norm())
}

func TestEachModelIsAnnihilatedByItsPowerOfMuAndNoLess(t *testing.T) {
	for _, model := range models() {
		region, err := phantom.RandomRegion(kspace.Size{Rows: 5, Cols: 5}, model, 1)
		if err != nil {
			t.Fatal(err)
		}
		x, mu := phantom.Sample(region, kspace.Size{Rows: 32, Cols: 35}), region.Boundary()
		for power := 1; power <= model.Order(); power++ {
			got := residual(t, x, model, mu.Pow(power))
			if power == model.Order() && got > 1e-12 || power < model.Order() && got < 1e-6 {
				t.Errorf("%v: μ to the power %d leaves %.1e", model, power, got)
			}
		}
		if got := residual(t, x, lift.Constant, mu.Pow(model.Order())); model != lift.Constant && got < 1e-6 {
			t.Errorf("the %v fill passes for a constant one, leaving %.1e", model, got)
		}
	}
}

func TestFilterLargerThanTheGridIsRefused(t *testing.T) {
	grid := kspace.Size{Rows: 8, Cols: 5}
	if _, err := lift.New(grid, 1, grid.Centre(), kspace.Size{Rows: 3, Cols: 6}, lift.Constant.Weights()); err == nil {
		t.Error("no error")
	}
}
