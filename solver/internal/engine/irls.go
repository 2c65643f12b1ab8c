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
)

// IRLS alternates between edge maps from the estimate and an estimate from the edge maps.
//
// It first searches, with a few samples held back and the rest kept exactly. ε falls for as long as the
// held-back samples are predicted better, and their error then stands for the noise. The last rounds
// polish that estimate on all the samples, with the problem's λ or one that suits the noise.
func IRLS(ctx context.Context, p problem.Problem) (*problem.Solution, error) {
	all, isReal := mirrored(p.Data, p.DC)
	s := newSystem(ctx, newGrid(irlsGrid(p.Data.Size, p.DC, p.Filter), p.Data.Coils, p.Threads))
	r := irls{
		reweighter: newReweighter(s, p.Weights, all, p.Data.Size, isReal),
		problem:    p, all: all, rounds: cmp.Or(p.Iterations, defaultRounds), previous: s.newVector(),
	}
	found, err := problem.Share(p.Memo, fmt.Sprint("irls", p.Filter, r.rounds), r.search)
	if err != nil {
		return nil, err
	}
	return r.polish(*found)
}

// irlsGrid is symmetric about DC, with room for a filter between its opposite edges.
func irlsGrid(size kspace.Size, dc kspace.Point, filter kspace.Size) kspace.Size {
	return goodSize(2*max(dc.Row, size.Rows-1-dc.Row)+filter.Rows+1, 2*max(dc.Col, size.Cols-1-dc.Col)+filter.Cols+1)
}

type irls struct {
	*reweighter
	problem  problem.Problem
	all      samples
	rounds   int
	previous vec.Vec
}

// A search is the part of IRLS that does not depend on λ.
type search struct {
	x        vec.Vec
	epsilons []float64
	noise    float64 // zero if there was nothing to measure it on
	stalled  bool
	round    int // the next one
}

func (s *search) Bytes() int64 { return 8 * int64(s.x.Len()) }

func (r *irls) search() (*search, error) {
	kept, probes := holdBack(r.all, r.coils)
	r.impose(kept)
	if err := r.calibrate(kept); err != nil {
		return nil, err
	}
	s := &search{epsilons: make([]float64, len(r.parts))}
	for done := false; !done && s.round < r.rounds-polishRounds; s.round++ {
		if err := r.reweight(r.filter(s.round), s.epsilons, epsilonShrink, s.noise); err != nil {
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
	return s, nil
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
	r.impose(r.all)
	out := &problem.Solution{Lambda: r.problem.Lambda, Grid: r.size}
	epsilons, shrink := slices.Clone(s.epsilons), epsilonShrink
	if s.stalled {
		shrink = math.Inf(1) // straight to the noise level
	} else if out.Lambda == 0 {
		out.Lambda = math.Inf(1) // no noise has shown
	}
	var weight float64 // for maps without their scale
	for round := s.round; round < r.rounds && (!out.Converged || round < s.round+polishRounds); round++ {
		if err := r.reweight(r.problem.Filter, epsilons, shrink, s.noise); err != nil {
			return nil, err
		}
		if round == s.round {
			out.Lambda, weight = dataWeight(out.Lambda, r.noiseWeight(s.noise), r.penalty())
			weight /= r.scale
		}
		change, err := r.improve(r.all, weight*r.scale, round)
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
	r.previous.CopyFrom(r.x)
	tolerance := roundTolerance
	if r.coils > 1 {
		tolerance = coilTolerance
	}
	_, err = r.solve(data, weight, effort{
		steps: roundSteps, tolerance: tolerance,
		report: r.problem.Phase(r.progress(round), r.progress(round+1)).Report,
	})
	r.Axpy(r.previous, -1, r.x)
	return r.Dot(r.previous, r.previous), err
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
