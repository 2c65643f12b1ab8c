package solver_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
	"github.com/offgrid-mri/offgrid/solver/phantom"
)

func TestEachModelWorksWithEachMethod(t *testing.T) {
	models := []lift.Model{lift.Analytic, lift.Harmonic}
	for degree := range lift.MaxDegree + 1 {
		model, _ := lift.Polynomial(degree)
		models = append(models, model)
	}
	for _, model := range models {
		region, err := phantom.RandomRegion(square(3), model, 1)
		if err != nil {
			t.Fatal(err)
		}
		full := phantom.Sample(region, square(40))
		for _, method := range []solver.Method{solver.IRLS, solver.TwoStage, solver.ADMM, solver.WeightedTV, solver.TV} {
			t.Run(fmt.Sprint(model, " ", method), func(t *testing.T) {
				data, want := withCentre(full), 10.0
				p := solver.Parameters{Method: method, Model: model, Size: full.Size, Iterations: 30}
				if method == solver.TwoStage { // high orders extrapolate poorly
					data, want = full.Resize(square(25)), 10/float64(model.Order()*model.Order())
				}
				result, err := solver.Reconstruct(t.Context(), data, solver.Options{Parameters: p, Threads: 1})
				if refusal := new(solver.ParameterError); (method == solver.TV || method == solver.WeightedTV) && model.Order() > 3 {
					if !errors.As(err, &refusal) || refusal.Name != "model" {
						t.Errorf("got %v, want a refusal of the model", err)
					}
					return
				}
				if err != nil {
					t.Fatal(err)
				}
				if got := gain(result, data, full); !(got > want) {
					t.Errorf("gains %.1f dB on zero filling, want %.1f", got, want)
				}
			})
		}
	}
}

func TestLinearModelBeatsConstantOnALinearPhantom(t *testing.T) {
	outline, err := phantom.RandomRegion(square(5), lift.Constant, 1)
	if err != nil {
		t.Fatal(err)
	}
	ramp, err := phantom.NewRegion(outline.Boundary(), phantom.Fill{{1, 1.5}, {-1}})
	if err != nil {
		t.Fatal(err)
	}
	full := phantom.Sample(ramp, square(64))
	for name, data := range map[string]*kspace.Slice{
		"low pass":  full.Resize(square(25)),
		"scattered": phantom.Undersample(full, phantom.RandomMask(full.Size, 0.25, 1)),
	} {
		snr := func(model lift.Model) float64 {
			return kspace.SNR(reconstruct(t, data, solver.Parameters{Model: model, Size: full.Size}).KSpace.Data, full.Data)
		}
		if constant, linear := snr(lift.Constant), snr(lift.Linear); !(linear > constant+4) {
			t.Errorf("%s: the linear model gives %.1f dB and the constant one %.1f", name, linear, constant)
		}
	}
}
