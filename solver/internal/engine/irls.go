package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// IRLS alternates between edge maps from the estimate and an estimate from the edge maps.
//
// It first searches, with a few samples held back and the rest kept exactly. ε falls for as long as the
// held-back samples are predicted better, and their error then stands for the noise. If a model on the
// pixels predicts them better still, it takes over. The last rounds polish that estimate on all the
// samples, with the problem's λ or one that suits the noise.
func IRLS(ctx context.Context, p problem.Problem) (*problem.Solution, error) {
	all, isReal := mirrored(p.Data, p.DC)
	r := irls{reweighter: newReweighter(ctx, p, all, isReal), problem: p, rounds: cmp.Or(p.Iterations, defaultRounds)}
	r.previous = r.newVector()
	found, err := problem.Share(p.Memo, fmt.Sprint("irls", p.Filter, r.rounds), r.searchModels)
	if err != nil {
		return nil, err
	}
	if found.onPixels && r.size != p.Data.Size {
		r.reweighter = r.onPixels(p.Data.Size)
	}
	return r.polish(*found)
}

type irls struct {
	*reweighter
	problem  problem.Problem
	rounds   int
	previous vec.Vec
}

// A search is the part of IRLS that does not depend on λ.
type search struct {
	x        vec.Vec
	onPixels bool
	epsilons []float64
	noise    float64 // zero if there was nothing to measure it on
	stalled  bool
	round    int // the next one
}

func (s *search) Bytes() int64 { return 8 * int64(s.x.Len()) }

// searchModels leaves r on the model that wins.
func (r *irls) searchModels() (*search, error) {
	kept, probes := holdBack(r.data, r.coils)
	if err := r.begin(kept, probes); err != nil {
		return nil, err
	}
	own, err := r.search(kept, probes, search{epsilons: make([]float64, len(r.parts))})
	if err != nil || len(probes.at) == 0 || own.round >= r.rounds-polishRounds || !fitsPixels(r.problem) {
		return own, err
	}
	continuous := r.reweighter
	r.reweighter = continuous.onPixels(r.problem.Data.Size)
	kept, probes = holdBack(r.data, r.coils) // the pixels' grid may hold fewer mirror images
	pixels, err := r.search(kept, probes, search{onPixels: true, epsilons: slices.Clone(own.epsilons), noise: own.noise, round: own.round})
	if err != nil || pixels.noise < r.pixelMargin*own.noise {
		return pixels, err
	}
	r.reweighter = continuous
	return own, nil
}

// begin makes the first estimate. Higher derivatives hardly see a missing low frequency, so their models
// start from the piecewise constant one.
func (r *irls) begin(kept, probes samples) error {
	if r.problem.Model.Order() == 1 {
		r.impose(kept)
		return r.calibrate(kept)
	}
	constant := *r
	constant.problem.Model, constant.problem.Weights, constant.problem.Report = lift.Constant, lift.Constant.Weights(), func(float64) {}
	constant.reweighter = newReweighter(r.ctx, constant.problem, r.data, r.channels == 1)
	if err := constant.begin(kept, probes); err != nil {
		return err
	}
	_, err := constant.search(kept, probes, search{epsilons: make([]float64, len(constant.parts))})
	r.x.CopyFrom(constant.x)
	return err
}

// search goes on from the current estimate.
func (r *irls) search(kept, probes samples, s search) (*search, error) {
	for done := false; !done && s.round < r.rounds-polishRounds; s.round++ {
		if err := r.reweight(r.filter(s.round), s.epsilons, epsilonShrink, s.noise, 1); err != nil {
			return nil, err
		}
		change, err := r.improve(kept, math.Inf(1), s.round)
		if err != nil {
			return nil, err
		}
		noise := r.predictionError(probes)
		s.stalled = s.noise > 0 && noise > stallRatio*s.noise
		s.noise, done = noise, s.stalled || change < 100*changeTolerance
	}
	s.x = r.newVector()
	s.x.CopyFrom(r.x)
	return &s, nil
}

// filter is smaller in the first rounds, whose large ε hides the detail that a large one would add.
func (r *irls) filter(round int) kspace.Size {
	full, small := r.problem.Filter, max(int(13/math.Cbrt(float64(r.coils))), 5)
	if round >= 2 {
		return full
	}
	return kspace.Size{Rows: min(full.Rows, max(full.Rows/2, small)), Cols: min(full.Cols, max(full.Cols/2, small))}
}

func (r *irls) polish(s search) (*problem.Solution, error) {
	r.x.CopyFrom(s.x)
	r.impose(r.data)
	out := &problem.Solution{Lambda: r.problem.Lambda, Grid: r.size}
	epsilons, shrink := slices.Clone(s.epsilons), epsilonShrink
	if s.stalled {
		shrink = math.Inf(1) // straight to the noise level
	} else if out.Lambda == 0 {
		out.Lambda = math.Inf(1) // no noise has shown
	}
	var weight float64 // for maps without their scale
	depth, least := 1.0, polishRounds
	for round := s.round; round < r.rounds && (!out.Converged || round < s.round+least); round++ {
		if err := r.reweight(r.problem.Filter, epsilons, shrink, s.noise, depth); err != nil {
			return nil, err
		}
		depth /= 1 + deepening/(1+r.relativeEpsilon/r.goodFit)
		if round == s.round {
			if s.stalled && r.relativeEpsilon < r.goodFit {
				least++
			}
			out.Lambda, weight = dataWeight(out.Lambda, r.noiseWeight(s.noise), r.penalty())
			weight /= r.scale
		}
		change, err := r.improve(r.data, weight*r.scale, round)
		if err != nil {
			return nil, err
		}
		out.Iterations = round + 1
		out.Converged = change < max(changeTolerance, noiseTolerance*s.noise*float64(len(r.problem.Data.Data)))
	}
	out.Data, out.Epsilon = r.extract(r.x, r.problem.Data.Size, r.problem.DC), r.relativeEpsilon
	return out, nil
}

// dataWeight resolves a λ of zero to the one nearest a suggested weight, and returns it with its own
// weight. penalty is xᴴQx at an estimate that fits the samples.
func dataWeight(lambda, suggested, penalty float64) (resolved, weight float64) {
	if lambda == 0 {
		lambda = problem.Lambda(suggested, penalty)
	}
	if !(penalty > 0) { // nothing pulls the estimate away from the samples
		return lambda, math.Inf(1)
	}
	return lambda, problem.DataWeight(lambda, penalty)
}

// improve runs one round's conjugate gradients, and returns the energy of the change.
func (r *irls) improve(data samples, weight float64, round int) (change float64, err error) {
	previous := r.previous.Slice(0, r.x.Len())
	previous.CopyFrom(r.x)
	_, err = r.solve(data, weight, effort{
		steps: roundSteps, tolerance: r.tolerance,
		report: r.problem.Phase(r.progress(round), r.progress(round+1)).Report,
	})
	r.Axpy(previous, -1, r.x)
	return r.Dot(previous, previous), err
}

// progress is the share of the work done before a round. Most runs converge well before their limit, so
// early rounds count for more.
func (r *irls) progress(round int) float64 {
	const survival = 0.7
	return (1 - math.Pow(survival, float64(round))) / (1 - math.Pow(survival, float64(r.rounds)))
}

// calibrate starts several coils from the relations that the fully sampled centre shows. Regular
// undersampling needs this, because its aliases are as consistent as the image.
func (r *irls) calibrate(data samples) error {
	if r.coils == 1 {
		return nil
	}
	m, power, err := calibrateCoils(r.ctx, r.problem)
	if power == 0 || err != nil {
		return err
	}
	side := float64(max(r.size.Rows, r.size.Cols))
	coils, terms := *r.terms[len(r.terms)-1], r.terms // borrows the flat term's planes
	coils.weights = []fft.Weight{r.sample(func(ky, kx float64) complex128 {
		return complex(math.Sqrt(1+calibrationSlope*(ky*ky+kx*kx)/(side*side)), 0)
	})}
	r.setMap(&coils, m, power)
	r.terms = []*term{&coils}
	_, err = r.solve(data, math.Inf(1), effort{steps: calibrationSteps})
	r.terms = terms
	return err
}
