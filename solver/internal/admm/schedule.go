package admm

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Thresholds τ, relative to the first singular value of the start.
const (
	coldTau   = 3e-2
	warmTau   = 1e-3
	convexTau = 0.5
	// The floors under τ: at full rank, with a finite λ, and for the factors' sake.
	convexFloor, penaltyFloor, leastTau = 5e-2, 5e-4, 1e-5
)

// The factor by which τ falls in a step, while the rank grows and afterwards.
const growingDecay, settledDecay = 0.72, 0.85

// How a rank is chosen. Singular values are relative to the first.
const (
	firstShare  = 0.1   // of the full rank, to begin with
	growthShare = 0.025 // of the full rank, to add at a time
	warmLevel   = 0.03  // an estimate's singular values above this are kept from the start
	tailLevel   = 1e-3  // the rank is enough once the next singular value is below this
	stall       = 0.95  // the rank grows unless a step shrinks the tail by this factor
)

// Numbers of steps.
const (
	longestRamp  = 20  // to grow to a given rank
	growingSteps = 120 // to choose a rank
	settledSteps = 30  // after that, when no number is given
	convexSteps  = 300 // at full rank, when no number is given
	restartEvery = 10  // between restarts of the factors, which revive dead columns
)

// A schedule decides the rank, the threshold τ and the number of steps.
//
// At full rank the problem is convex, and τ falls only as fast as the estimate settles. Below it,
// the cap on the rank does most of the recovering, and far more of it if the rank starts low and
// grows. τ then falls steadily, which also lets the multiplier forget the ranks gone by.
type schedule struct {
	rank, limit int
	tau         float64
	// growing is set until the rank is final. Meanwhile the samples are kept exactly.
	growing bool

	cap, full, iterations int // iterations is the caller's number, or zero
	automatic             bool
	ramp                  int // the step at which growth ends, at the latest
	top, floor            float64
	tail                  float64 // the norm of the singular values past the rank, one step ago
}

// newSchedule takes the start's singular values, and the least τ at which the data term is not
// swamped: zero when λ is infinite.
func newSchedule(shape Shape, rank, iterations int, values []float64, dataTau float64, warm bool) *schedule {
	s := &schedule{
		cap: shape.rankCap(rank), full: shape.fullRank(), iterations: iterations, automatic: rank == 0,
		top: values[0], tail: math.Inf(1),
	}
	s.rank, s.tau = s.cap, coldTau*s.top
	if warm {
		s.tau = warmTau * s.top
	}
	if dataTau > 0 {
		s.floor = min(max(dataTau, penaltyFloor*s.top), convexTau*s.top)
	}
	switch {
	case s.convex():
		s.tau, s.floor = convexTau*s.top, max(s.floor, convexFloor*s.top)
	case s.automatic:
		s.rank, s.ramp = max(1, int(firstShare*float64(s.full))), atMost(growingSteps, iterations*2/3, iterations)
		for warm && s.rank < s.cap && values[s.rank] > warmLevel*s.top {
			s.rank++
		}
	case !warm:
		s.ramp = atMost(longestRamp, iterations/2, iterations)
	}
	s.growing = true
	s.setLimit(s.ramp)
	return s
}

// atMost is steps, or share if that is less and the caller gave a number of iterations.
func atMost(steps, share, iterations int) int {
	if iterations == 0 {
		return steps
	}
	return min(steps, share)
}

func (s *schedule) convex() bool { return s.cap == s.full }

func (s *schedule) setLimit(settled int) {
	switch {
	case s.iterations > 0:
		s.limit = s.iterations
	case s.convex():
		s.limit = convexSteps
	default:
		s.limit = settled + settledSteps
	}
}

// restarts reports whether a step, counted from zero, sets the factors from the spectrum of C.
func (s *schedule) restarts(step int) bool { return s.growing || step%restartEvery == 0 }

// nextRank is the highest rank that grow can choose at a step.
func (s *schedule) nextRank(step int) int {
	switch {
	case !s.growing:
		return s.rank
	case s.automatic && s.ramp > 0:
		return min(s.cap, s.rank+max(ceilDiv(s.cap, s.ramp), int(math.Round(growthShare*float64(s.full)))))
	case step >= s.ramp:
		return s.cap
	}
	return ceilDiv(s.cap*(s.ramp+4*step), 5*s.ramp) // from a fifth
}

// grow sets the rank for a step from the singular values of C.
func (s *schedule) grow(step int, values []float64) {
	if !s.growing {
		return
	}
	enough := s.automatic && s.rank < s.cap && values[s.rank] < max(tailLevel*s.top, 2*s.floor)
	if !s.automatic || !enough && floats.Norm(values[s.rank:], 2) > stall*s.tail || s.ramp == 0 {
		s.rank = s.nextRank(step)
	}
	s.tail = floats.Norm(values[s.rank:], 2)
	if enough || s.rank == s.cap || step >= s.ramp {
		s.growing = false
		s.setLimit(step)
	}
}

// drift compares a step's movement |T(Δx)| with the most that the nuclear norm can cause.
func (s *schedule) drift(movement float64) float64 {
	return movement / (s.tau * math.Sqrt(float64(s.full)))
}

// lower moves to the next τ, given the last step's movement, and returns the factor for the scaled
// multiplier. Below leastTau only that factor goes on.
func (s *schedule) lower(movement float64) float64 {
	const slowDrift = 0.03
	factor := max(settledDecay, s.floor/s.tau)
	switch {
	case s.growing:
		factor = growingDecay
	case s.convex():
		factor = max(growingDecay, min(1, s.drift(movement)/slowDrift), s.floor/s.tau)
	}
	s.tau = max(s.tau*factor, leastTau*s.top)
	return min(factor, 1)
}

// progress guesses the fraction of the work that is done after a number of steps.
func (s *schedule) progress(steps int) float64 {
	if s.growing && s.automatic && s.iterations == 0 {
		return 0.5 * float64(s.rank) / float64(s.cap) * float64(steps) / float64(steps+1)
	}
	return float64(steps) / float64(s.limit)
}
