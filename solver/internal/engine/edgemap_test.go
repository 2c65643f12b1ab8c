package engine

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/offgrid-mri/offgrid/solver/internal/linalg"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

func randomSlice(size kspace.Size, coils int, seed uint64) *kspace.Slice {
	r, s := rand.New(rand.NewPCG(seed, 1)), kspace.New(size, coils)
	for i := range s.Data {
		s.Data[i] = complex(r.NormFloat64(), r.NormFloat64())
	}
	s.Mask = s.Measured()
	return s
}

// denseMap is the definition of an edge map: the lag sums of (G + εI)⁻¹ over the filter's area.
func denseMap(t *testing.T, gram func(i, j int) complex128, channels int, filter kspace.Size, epsilon float64) lags {
	t.Helper()
	n := channels * filter.Len()
	embedded := mat.NewDense(2*n, 2*n, nil)
	for i := range n {
		for j := range n {
			z := gram(i, j)
			if i == j {
				z += complex(epsilon, 0)
			}
			embedded.Set(i, j, real(z))
			embedded.Set(n+i, n+j, real(z))
			embedded.Set(n+i, j, imag(z))
			embedded.Set(i, n+j, -imag(z))
		}
	}
	if err := embedded.Inverse(embedded); err != nil {
		t.Fatal(err)
	}
	out, area := newLags(channels, filter), filter.Len()
	for i := range n {
		for j := i / area * area; j < n; j++ {
			if dy := i%area/filter.Cols - j%area/filter.Cols; dy >= 0 {
				out.row(i/area, j/area, dy)[i%filter.Cols-j%filter.Cols+filter.Cols-1] +=
					complex(embedded.At(i, j), embedded.At(n+i, j)) / complex(float64(area), 0)
			}
		}
	}
	return out
}

func wantLags(t *testing.T, got, want lags, decibels float64) {
	t.Helper()
	if snr := kspace.SNR(got.values, want.values); !(snr > decibels) {
		t.Errorf("%d channels, filter %v: the map agrees to %.1f dB, want %g", want.channels, want.filter, snr, decibels)
	}
}

var filters = []kspace.Size{{Rows: 1, Cols: 1}, {Rows: 1, Cols: 4}, {Rows: 4, Cols: 1}, {Rows: 3, Cols: 4}, {Rows: 6, Cols: 3}}

// With zeros all around the samples, the exact lifting is the periodic one.
func TestLevinsonMatchesTheExactLifting(t *testing.T) {
	weight := lift.Harmonic.Weights()
	for _, filter := range filters {
		data := randomSlice(kspace.Size{Rows: 7, Cols: 9}, 2, 3)
		s := newSystem(t.Context(), newGrid(goodSize(32, 32), 2, 2))
		s.impose(measured(data, data.Size.Centre()))
		correlation := newLags(4, filter)
		s.autocorrelate(s.newTerm(weight, s.newJoint()), correlation)
		got, err := newLevinson(t.Context(), correlation, 2).edgeMap(correlation, 100)
		if err != nil {
			t.Fatal(err)
		}

		padded := data.Resize(kspace.Size{Rows: 21, Cols: 21})
		channels := block{padded, padded.Size.Centre()}.channels()
		lifting, err := lift.New(channels.Size, 4, channels.dc, filter, weight)
		if err != nil {
			t.Fatal(err)
		}
		gram, err := lifting.Gram(t.Context(), channels.Slice)
		if err != nil {
			t.Fatal(err)
		}
		wantLags(t, got, denseMap(t, gram.At, 4, filter, 100), 100)
	}
}

func TestExactGramAveragesWithTheMirroredConjugate(t *testing.T) {
	data, weights := randomSlice(kspace.Size{Rows: 10, Cols: 9}, 1, 4), lift.Constant.Weights()
	dc := kspace.Point{Row: 3, Col: 4}
	for _, filter := range filters {
		g, err := newExactGram(t.Context(), block{data, dc}, filter, weights, false)
		if err != nil {
			t.Fatal(err)
		}
		n := filter.Len()
		got, err := g.edgeMap(linalg.NewWorkspace[float64](t.Context(), 1), linalg.NewReal[float64](n, n), 0.5)
		if err != nil {
			t.Fatal(err)
		}
		lifting, err := lift.New(data.Size, 1, dc, filter, weights)
		if err != nil {
			t.Fatal(err)
		}
		gram, err := lifting.Gram(t.Context(), data)
		if err != nil {
			t.Fatal(err)
		}
		patches := float64((11 - filter.Rows) * (10 - filter.Cols))
		wantLags(t, got, denseMap(t, func(i, j int) complex128 {
			return (gram.At(i, j) + cmplx.Conj(gram.At(n-1-i, n-1-j))) / complex(2*patches, 0)
		}, 1, filter, 0.5), 200)
	}
}

// The penalty is tr(G·W)/area with W = G⁻¹, which is the number of channels.
func TestPenaltyIsTheTraceAndItsOperatorIsSymmetric(t *testing.T) {
	for _, channels := range []int{1, 6} {
		s := newSystem(t.Context(), newGrid(goodSize(32, 48), 3, 2))
		data := randomSlice(kspace.Size{Rows: 20, Cols: 31}, 3, 5)
		s.impose(measured(data, data.Size.Centre()))
		joint := s.newJoint()
		if channels == 1 {
			joint = nil
		}
		s.terms = []*term{s.newTerm(append(lift.Analytic.Weights(), lift.Constant.Weights()...), joint)}
		correlation := newLags(channels, kspace.Size{Rows: 4, Cols: 5})
		s.autocorrelate(s.terms[0], correlation)
		m, err := newLevinson(t.Context(), correlation, 1).edgeMap(correlation, 0)
		if err != nil {
			t.Fatal(err)
		}
		s.setMap(s.terms[0], m, 1)
		if got := s.penalty(); math.Abs(got-float64(channels)) > 1e-4 {
			t.Errorf("%d channels: the penalty is %g", channels, got)
		}

		s.sharpen(s.terms[0], s.gaussian(1, 20, 31), 0.1)
		x, qx, qy := s.newVector(), s.newVector(), s.newVector()
		x.CopyFrom(s.x)
		s.impose(measured(randomSlice(data.Size, 3, 6), data.Size.Centre()))
		s.gradient(qx, x)
		s.gradient(qy, s.x)
		if left, right := s.Dot(qx, s.x), s.Dot(x, qy); math.Abs(left-right) > 1e-5*s.Dot(x, qx) {
			t.Errorf("%d channels: ⟨Qx, y⟩ = %g but ⟨x, Qy⟩ = %g", channels, left, right)
		}
	}
}
