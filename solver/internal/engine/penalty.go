package engine

import (
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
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
	parts    []adaptive
	channels int
	blur     fft.Weight

	correlation lags
	levinson    *levinson
	// scale is the factor on every map, which keeps them within single precision.
	scale float64
	// relativeEpsilon is the derivatives' ε over their mean eigenvalue.
	relativeEpsilon float64
}

func newReweighter(s *system, weights []lift.Weight, data samples, pixels kspace.Size, isReal bool) *reweighter {
	r := &reweighter{system: s, channels: 2 * s.coils, blur: s.gaussian(blurWidth, pixels.Rows, pixels.Cols)}
	if isReal {
		r.channels = 1
	}
	derivatives := len(weights)
	weights = scaled(weights, float64(max(s.size.Rows, s.size.Cols))/2)
	if s.coils > 1 {
		weights = append(weights, flat...)
	}
	for d, w := range weights {
		part := adaptive{term: s.newTerm(weights[d:d+1], !isReal), isFlat: d == derivatives}
		for _, at := range data.at {
			part.noiseGain += abs2(w(float64(at.Row), float64(at.Col))) / float64(min(r.channels, 2))
		}
		r.parts, s.terms = append(r.parts, part), append(s.terms, part.term)
	}
	return r
}

// leastPower stands in for the power of a derivative that is zero throughout.
const leastPower = 1e-14

// reweight replaces each map by the estimate's. It lowers each term's ε, which starts at zero, by at most
// the factor shrink, and not below what the noise allows. noise is a variance, or zero if unknown.
func (r *reweighter) reweight(filter kspace.Size, epsilons []float64, shrink, noise float64) error {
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
			epsilon = min(epsilon, max(epsilon/shrink, noiseEpsilon*noise*part.noiseGain, minEpsilon*mean))
		case part.isFlat:
			epsilon = firstFlatEpsilon * mean
		default:
			epsilon = firstEpsilon * mean
		}
		var err error
		maps[i], epsilons[i], err = regularised(epsilon, func(e float64) (lags, error) { return r.levinson.edgeMap(r.correlation, e) })
		if err != nil {
			return err
		}
		floors[i] = roughnessFloor + noiseFloor*min(noise*part.noiseGain, epsilons[i])/mean
		r.scale = min(r.scale, epsilons[i])
		if i == 0 {
			r.relativeEpsilon = epsilons[i] / mean
		}
	}
	for i, part := range r.parts {
		r.setMap(part.term, maps[i], r.scale)
		if !part.isFlat {
			r.sharpen(part.term, r.blur, floors[i])
		}
	}
	return r.ctx.Err()
}

// noiseWeight is the data weight for noise of the given variance, taking each map for the inverse
// covariance of its channels.
func (r *reweighter) noiseWeight(noise float64) float64 {
	return (trust + textureTrust*r.relativeEpsilon) * 2 * float64(len(r.parts)) * r.scale / (float64(r.size.Len()) * noise)
}
