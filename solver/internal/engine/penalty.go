package engine

import (
	"context"
	"math"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// An adaptive term takes its edge map from the estimate.
type adaptive struct {
	*term
	isFlat bool
	// noiseGain is the variance in one channel that unit noise in each sample would cause.
	noiseGain float64
}

// A reweighter keeps the terms of IRLS up to date.
//
// Each derivative has its own term and map, because an edge is not seen by a derivative along it.
// Several coils add a term for unweighted k-space, where their relations hold exactly.
type reweighter struct {
	*system
	temper
	parts           []adaptive
	channels        int
	data            samples
	blur, localBlur fft.Weight

	// isClose is set when the first estimate comes from another model.
	isClose     bool
	correlation lags
	levinson    *levinson
	// scale is the factor on every map, which keeps them within single precision.
	scale float64
	// relativeEpsilon is the derivatives' ε over their mean eigenvalue.
	relativeEpsilon float64
}

// newReweighter returns the terms for a problem's own model.
func newReweighter(ctx context.Context, p problem.Problem, data samples, isReal bool) *reweighter {
	s := newSystem(ctx, newGrid(irlsGrid(p.Data.Size, p.DC, p.Filter), p.Data.Coils, p.Threads))
	r := &reweighter{system: s, temper: temperFor(s.coils), data: data, channels: 2 * s.coils, isClose: p.Model.Order() > 1}
	space := func(int) *vec.Symmetric { return s.newJoint() }
	if isReal {
		r.channels, space = 1, func(int) *vec.Symmetric { return nil }
	}
	r.addTerms(scaled(p.Weights, s.reach()), space)
	r.setBlurs(p.Data.Size, localWidth)
	return r
}

// irlsGrid is symmetric about DC, with room for a filter between its opposite edges.
func irlsGrid(size kspace.Size, dc kspace.Point, filter kspace.Size) kspace.Size {
	return goodSize(2*max(dc.Row, size.Rows-1-dc.Row)+filter.Rows+1, 2*max(dc.Col, size.Cols-1-dc.Col)+filter.Cols+1)
}

func (g *grid) reach() float64 { return float64(max(g.size.Rows, g.size.Cols)) / 2 }

// addTerms takes the space for the ith joint map from space.
func (r *reweighter) addTerms(derivatives []lift.Weight, space func(i int) *vec.Symmetric) {
	weights := derivatives
	if r.coils > 1 {
		weights = slices.Concat(derivatives, flat)
	}
	for i, w := range weights {
		part := adaptive{term: r.newTerm(weights[i:i+1], space(i)), isFlat: i == len(derivatives)}
		for _, at := range r.data.at {
			part.noiseGain += abs2(w(float64(at.Row), float64(at.Col))) / float64(min(r.channels, 2))
		}
		r.parts, r.terms = append(r.parts, part), append(r.terms, part.term)
	}
}

func (r *reweighter) setBlurs(pixels kspace.Size, local float64) {
	r.blur = r.gaussian(blurWidth, pixels.Rows, pixels.Cols)
	if r.coils > 1 {
		r.localBlur = r.gaussian(local, pixels.Rows, pixels.Cols)
	}
}

// leastPower stands in for the power of a derivative that is zero throughout.
const leastPower = 1e-14

// reweight replaces each map by the estimate's. It lowers each term's ε, which starts at zero, by at most
// the factor shrink, and not below the share depth of what the noise allows. noise is a variance, or zero
// if unknown.
func (r *reweighter) reweight(filter kspace.Size, epsilons []float64, shrink, noise, depth float64) error {
	if r.correlation.filter != filter {
		r.correlation = newLags(r.channels, filter)
		r.levinson = newLevinson(r.ctx, r.correlation, int(r.Threads))
	}
	maps, floors := make([]lags, len(r.parts)), make([]float64, len(r.parts))
	r.scale = math.Inf(1)
	for i, part := range r.parts {
		r.autocorrelate(part.term, r.correlation)
		mean, epsilon := max(r.correlation.meanDiagonal(), leastPower), epsilons[i]
		switch {
		case epsilon > 0:
			epsilon = min(epsilon, max(epsilon/shrink, depth*r.noiseEpsilon*noise*part.noiseGain, minEpsilon*mean))
		case part.isFlat || r.isClose:
			epsilon = closeEpsilon * mean
		default:
			epsilon = firstEpsilon * mean
		}
		var err error
		maps[i], epsilons[i], err = regularised(epsilon, func(e float64) (lags, error) { return r.levinson.edgeMap(r.correlation, e) })
		if err != nil {
			return err
		}
		floors[i] = roughnessFloor + r.noiseFloor*min(noise*part.noiseGain, epsilons[i])/mean
		r.scale = min(r.scale, epsilons[i])
		if i == 0 {
			r.relativeEpsilon = epsilons[i] / mean
		}
	}
	for i, part := range r.parts {
		r.setMap(part.term, maps[i], r.scale)
		if part.isFlat {
			continue
		}
		r.sharpen(part.term, r.blur, floors[i])
		if r.coils > 1 {
			r.flatten(part.term, r.localBlur, localWeight*r.scale, localEpsilon*epsilons[i])
		}
	}
	return r.ctx.Err()
}

// noiseWeight is the data weight for noise of the given variance, taking each map for the inverse
// covariance of its channels.
func (r *reweighter) noiseWeight(noise float64) float64 {
	return (trust + r.textureTrust*r.relativeEpsilon) * 2 * float64(len(r.parts)) * r.scale / (float64(r.size.Len()) * noise)
}
