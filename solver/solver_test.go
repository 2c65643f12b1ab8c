package solver_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
	"github.com/offgrid-mri/offgrid/solver/phantom"
)

func TestThreadsAndCacheDoNotChangeTheBytes(t *testing.T) {
	for _, coils := range []int{1, 3} {
		data := withCentre(phantom.AddNoise(phantom.SampleCoils(phantom.SheppLogan(), square(36), coils), 0.02, 1))
		before, cache := data.Clone(), solver.NewCache(1<<30)
		for _, p := range quick {
			for _, p.Lambda = range []float64{0, 3} {
				got, err := solver.Reconstruct(t.Context(), data, solver.Options{Parameters: p, Threads: 3, Cache: cache})
				if err != nil {
					t.Fatal(err)
				}
				if want := reconstruct(t, data, p); !slices.Equal(got.KSpace.Data, want.KSpace.Data) || got.Iterations != want.Iterations {
					t.Errorf("%d coils, %+v: the results differ", coils, p)
				}
			}
		}
		if !slices.Equal(data.Data, before.Data) {
			t.Error("the input changed")
		}
	}
}

func TestTheReportedLambdaReproducesTheResult(t *testing.T) {
	data := withCentre(phantom.AddNoise(complexObject(square(48)), 0.03, 1))
	for _, p := range slices.Concat(quick[:2], quick[3:5]) {
		first := reconstruct(t, data, p)
		if math.IsInf(first.Used.Lambda, 1) || !slices.Equal(reconstruct(t, data, first.Used).KSpace.Data, first.KSpace.Data) {
			t.Errorf("%+v does not give the same result again", first.Used)
		}
	}
}

func TestScalingTheInputScalesTheOutput(t *testing.T) {
	data := withCentre(phantom.AddNoise(complexObject(square(36)), 0.01, 1))
	for _, p := range quick {
		want := reconstruct(t, data, p).KSpace.Data
		for _, factor := range []complex128{1e-200, 1e13} {
			scaled := data.Clone()
			for i := range scaled.Data {
				scaled.Data[i] *= factor
			}
			got := reconstruct(t, scaled, p).KSpace.Data
			for i := range got {
				got[i] /= factor
			}
			if snr := kspace.SNR(got, want); !(snr > 80) {
				t.Errorf("%+v times %g agrees to %.1f dB", p, factor, snr)
			}
		}
	}
}

func TestProgressRisesToOneAndCancellingStopsIt(t *testing.T) {
	data := withCentre(complexObject(square(36)))
	for _, p := range quick {
		var seen []float64
		if _, err := solver.Reconstruct(t.Context(), data, solver.Options{Parameters: p, Progress: func(f float64) { seen = append(seen, f) }}); err != nil {
			t.Fatal(err)
		}
		if len(seen) < 5 || !slices.IsSorted(seen) || seen[len(seen)-1] != 1 {
			t.Errorf("%+v reported %v", p, seen)
		}
		ctx, cancel := context.WithCancel(t.Context())
		calls := 0
		_, err := solver.Reconstruct(ctx, data, solver.Options{Parameters: p, Progress: func(float64) { calls++; cancel() }})
		cancel()
		if !errors.Is(err, context.Canceled) || calls > 2 {
			t.Errorf("%+v went on for %d reports and returned %v", p, calls, err)
		}
	}
}

func TestBadParametersAreNamed(t *testing.T) {
	sampling := half(complexObject(square(36))).Sampling()
	quartic, _ := lift.Polynomial(lift.MaxDegree)
	for _, c := range []struct {
		name string
		p    solver.Parameters
	}{
		{"filter", solver.Parameters{Filter: kspace.Size{Rows: 5, Cols: 37}}},
		{"filter", solver.Parameters{Filter: kspace.Size{Rows: -1, Cols: 3}}},
		{"size", solver.Parameters{Size: square(solver.MaxSide + 1)}},
		{"size", solver.Parameters{Size: kspace.Size{Rows: 8}}},
		{"lambda", solver.Parameters{Lambda: -1}},
		{"lambda", solver.Parameters{Lambda: math.NaN()}},
		{"rank", solver.Parameters{Rank: -1}},
		{"iterations", solver.Parameters{Iterations: solver.MaxIterations + 1}},
		{"method", solver.Parameters{Method: 99}},
		{"method", solver.Parameters{Method: solver.TwoStage}},
		{"model", solver.Parameters{Method: solver.TV, Model: quartic}},
	} {
		_, err := solver.NewPlan(sampling, c.p)
		if refusal, ok := errors.AsType[*solver.ParameterError](err); !ok || refusal.Name != c.name {
			t.Errorf("%+v gave %v, want an error about the %s", c.p, err, c.name)
		}
	}
}

func TestSamplesThatCannotBeUsedAreReported(t *testing.T) {
	zero := reconstruct(t, kspace.New(square(16), 2), solver.Parameters{Size: square(20)})
	if !slices.Equal(zero.KSpace.Data, make([]complex128, 800)) || len(zero.Notes) != 1 {
		t.Errorf("a zero slice gave the notes %q", zero.Notes)
	}
	data := withCentre(complexObject(square(36)))
	data.Mask = nil
	data.Data[18*36+18] = 0
	if notes := reconstruct(t, data, solver.Parameters{}).Notes; len(notes) != 1 || !strings.Contains(notes[0], "DC is not measured") {
		t.Errorf("a missing DC gave the notes %q", notes)
	}
	data.Data[2*36+3] = complex(math.NaN(), 0)
	if _, err := solver.Reconstruct(t.Context(), data, solver.Options{}); err == nil || !strings.Contains(err.Error(), "row 2, column 3") {
		t.Errorf("NaN gave %v", err)
	}
}

// Whatever NewPlan accepts must be solved, however degenerate.
func TestAwkwardProblemsGiveFiniteResults(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	quartic, _ := lift.Polynomial(lift.MaxDegree)
	models := []lift.Model{lift.Constant, lift.Analytic, lift.Harmonic, lift.Linear, quartic}
	for range 300 {
		size := kspace.Size{Rows: 1 + r.IntN(14), Cols: 1 + r.IntN(14)}
		data, density := kspace.New(size, 1+r.IntN(2)), []float64{0.02, 0.5, 0.99, 1}[r.IntN(4)]
		for i := range data.Data {
			if r.Float64() < density {
				data.Data[i] = complex(r.NormFloat64(), r.NormFloat64()) * complex(math.Pow(10, 3*r.Float64()), 0)
			}
		}
		p := solver.Parameters{
			Method: solver.Method(r.IntN(6)), Model: models[r.IntN(len(models))], Iterations: 1 + r.IntN(6), Rank: r.IntN(2) * r.IntN(40),
			Lambda: []float64{0, 1e-8, 1, 1e11, math.Inf(1)}[r.IntN(5)],
		}
		if r.IntN(2) == 0 {
			p.Filter = kspace.Size{Rows: 1 + r.IntN(size.Rows), Cols: 1 + r.IntN(size.Cols)}
		}
		if r.IntN(2) == 0 {
			p.Size = kspace.Size{Rows: 1 + r.IntN(24), Cols: 1 + r.IntN(24)}
		}
		plan, err := solver.NewPlan(data.Sampling(), p)
		if err != nil {
			continue
		}
		result, err := solver.Reconstruct(t.Context(), data, solver.Options{Parameters: p, Threads: 1})
		if err != nil || result.KSpace.Size != plan.Size || result.KSpace.Validate() != nil {
			t.Errorf("%+v on %+v: %v", p, data.Sampling(), err)
		}
	}
}
