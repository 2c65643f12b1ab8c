package engine

import (
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
	"github.com/offgrid-mri/offgrid/solver/internal/linalg"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
)

// edgesShare is about the part of the two-stage method's time that findEdges takes.
const edgesShare = 0.25

// edges are the first stage's findings, which do not depend on λ.
type edges struct {
	edgeMap, coilMap lags
	epsilon          float64
	// noise is the variance of a sample, or zero if it is negligible.
	noise  float64
	widths widths
	// x fits the samples to within their noise, on the coarsest grid, after so many steps.
	x       vec.Vec
	steps   int
	penalty float64 // see referencePenalty
}

func (e *edges) Bytes() int64 {
	return int64(8*e.x.Len() + 16*(len(e.edgeMap.values)+len(e.coilMap.values)))
}

// noiseWeight is the data weight that suits the noise, for an edge map with a mean of 1.
func (e *edges) noiseWeight() float64 { return blockTrust / (e.edgeMap.mean(0) * e.noise) }

func (t *twoStage) findEdges() (*edges, error) {
	p, e := t.problem, &edges{}
	var err error
	if t.parallel {
		if e.coilMap, _, err = calibrateCoils(t.ctx, p); err != nil {
			return nil, err
		}
	}
	gram, err := newExactGram(t.ctx, cut(p.Data, p.DC, t.area), p.Filter, t.weights, false)
	if err != nil {
		return nil, err
	}
	mean := max(gram.mean, leastPower)
	work, inverse := linalg.NewWorkspace[float64](t.ctx, p.Threads), linalg.NewReal[float64](gram.real.Rows, gram.real.Cols)
	invert := func(relative float64) (err error) {
		e.edgeMap, e.epsilon, err = regularised(relative*mean, func(epsilon float64) (lags, error) { return gram.edgeMap(work, inverse, epsilon) })
		e.epsilon /= mean
		return err
	}
	if err := invert(sharpEpsilon); err != nil {
		return nil, err
	}
	// The harmonic mean of the eigenvalues is close to their floor.
	if floor := 1/(e.edgeMap.mean(0)*mean) - e.epsilon; floor > noiseThreshold {
		e.noise = floor * mean / t.noiseGain()
	}

	s := t.newSystem(t.grids[0], e)
	if _, err := s.solve(t.data, e.noiseWeight(), effort{t.steps, stepTolerance, p.Phase(edgesShare/2, edgesShare).Report}); err != nil {
		return nil, err
	}
	e.widths, e.x, e.steps = s.measureWidths(s.terms[0], e.edgeMap), s.x, s.steps
	if e.widths.sharp(1) < sharpShare && e.noise == 0 {
		if err := invert(blurredEpsilon); err != nil {
			return nil, err
		}
		s = t.newSystem(t.grids[0], e)
		if _, err := s.solve(t.data, math.Inf(1), effort{steps: t.steps, tolerance: stepTolerance}); err != nil {
			return nil, err
		}
		e.x, e.steps = s.x, e.steps+s.steps
	}
	e.penalty, err = referencePenalty(s, t.data)
	return e, err
}

// referencePenalty returns the penalty at the solution for λ = 1, which sets the scale of λ. At a close
// fit it would be mostly noise, because the map does not adapt to the estimate. The vector that
// s.x was is left as it is.
func referencePenalty(s *system, data samples) (float64, error) {
	fit := s.x
	s.x = s.newVector()
	s.x.CopyFrom(fit)
	penalty := s.penalty()
	for range 2 {
		if !(penalty > 0) {
			break
		}
		if _, err := s.solve(data, problem.DataWeight(1, penalty), effort{steps: 25, tolerance: 1e-3}); err != nil {
			return 0, err
		}
		penalty = s.penalty()
	}
	return penalty, nil
}

// noiseGain is the eigenvalue that unit noise in each sample adds to the block's Gram matrix.
func (t *twoStage) noiseGain() (gain float64) {
	dc, area := t.problem.DC, t.area
	for i := range area.Size.Len() {
		for _, w := range t.weights {
			gain += abs2(w(float64(area.Corner.Row+i/area.Size.Cols-dc.Row), float64(area.Corner.Col+i%area.Size.Cols-dc.Col)))
		}
	}
	return gain * float64(t.problem.Data.Coils) / float64(area.Size.Len())
}

// widths is a histogram of the half width of the map's valleys, weighted by the estimate's edges in them.
type widths [64]float64

// widthBin is in pixels of the grid that the widths were measured on.
const widthBin = 1.0 / 32

// sharp is the share of the edges that a grid cannot resolve, if it is finer by the given factor.
func (w *widths) sharp(finer float64) (share float64) {
	for bin, weight := range w {
		share += weight * math.Exp(-3*finer*widthBin*float64(bin))
	}
	return share
}

// decay is the edgeBlur of such a grid.
func (w *widths) decay(finer float64) float64 {
	return gridBlur * min(max((w.sharp(finer)-blurStart)/(blurFull-blurStart), 0), 1)
}

// measureWidths fits a·(d² + width²) to the map's value, slope and curvature at each pixel.
func (s *system) measureWidths(t *term, m lags) (histogram widths) {
	slope, curvature, strength := s.coil(s.direction, 0), s.coil(s.residual, 0), s.power(t)
	gradient := func(ky, kx float64) complex128 {
		return 2 * math.Pi * complex(ky/float64(s.size.Rows), kx/float64(s.size.Cols))
	}
	factor := 1 / m.mean(0)
	m.draw(s.grid, s.wide, slope, 0, 0, factor, fft.Weight{})
	value := strength.Im
	copy(value, slope.Re)
	m.draw(s.grid, s.wide, slope, 0, 0, factor, s.sample(gradient))
	m.draw(s.grid, s.wide, curvature, 0, 0, factor, s.sample(func(ky, kx float64) complex128 { return complex(-abs2(gradient(ky, kx)), 0) }))
	var total float64
	for _, v := range strength.Re {
		total += float64(v)
	}
	for i, v := range strength.Re {
		if c := float64(curvature.Re[i]); c > 0 && v > 0 {
			if bin := math.Sqrt(max(0, 2*float64(value[i])/c-abs2(slope.At(i))/(c*c))) / widthBin; bin < float64(len(histogram)) {
				histogram[int(bin)] += float64(v) / total
			}
		}
	}
	return histogram
}
