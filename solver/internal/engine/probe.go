package engine

import (
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// This share of the samples, up to a limit, is held back to measure the error of an estimate.
const (
	probeShare = 0.03
	maxProbes  = 600
)

// holdBack splits off a few samples, spread over all but the centre. A position and its mirror image go
// together, so that a real image cannot give the answer away.
func holdBack(all samples, coils int) (kept, probes samples) {
	var reach float64
	for _, at := range all.at {
		reach += radius2(at) / float64(len(all.at))
	}
	kept = newSamples(len(all.at), coils)
	share := min(probeShare, maxProbes/float64(len(all.at)))
	for i, at := range all.at {
		to := &kept
		if radius2(at) > reach/4 && uniform(at) < share {
			to = &probes
		}
		to.add(at, all.values[i*coils:][:coils]...)
	}
	return kept, probes
}

func radius2(at kspace.Point) float64 { return float64(at.Row*at.Row + at.Col*at.Col) }

// uniform hashes a position, up to its sign, into [0, 1).
func uniform(at kspace.Point) float64 {
	key := int64(at.Row)<<20 + int64(at.Col)
	h := uint64(max(key, -key))
	for range 2 {
		h *= 0x9e3779b97f4a7c15
		h ^= h >> 31
	}
	return float64(h>>11) / (1 << 53)
}

// predictionError is the mean squared error of the estimate at the probes, or zero if there are none. It
// leans on the outer ones, where the noise is the largest part of it.
func (s *system) predictionError(probes samples) float64 {
	var sum, total float64
	n := 0
	s.visit(probes, func(i int, value complex128) {
		weight := radius2(probes.at[n/s.coils])
		sum, total, n = sum+weight*abs2(s.x.At(i)-value), total+weight, n+1
	})
	if total == 0 {
		return 0
	}
	return sum / total
}
