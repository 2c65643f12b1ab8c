package fft

import (
	"math"
	"slices"
)

// A stage cuts a transform of length radix·span into radix transforms of length span.
type stage[T float] struct {
	pass[T]
	radix, span int
	twiddles    []T // for each of the span butterflies, a complex factor for each leg but the first
}

// twiddleStep is the distance between the twiddles of consecutive butterflies.
func (s *stage[T]) twiddleStep() int { return 2 * (s.radix - 1) }

// newStages cuts a transform of length n by each radix in turn.
func newStages[T float](n int, radices []int, passes map[int]pass[T]) []stage[T] {
	stages := make([]stage[T], len(radices))
	for i, radix := range radices {
		s := stage[T]{pass: passes[radix], radix: radix, span: n / radix}
		s.twiddles = make([]T, 0, s.span*s.twiddleStep())
		for j := range s.span {
			for leg := 1; leg < radix; leg++ {
				sin, cos := math.Sincos(2 * math.Pi * float64(j*leg) / float64(n))
				s.twiddles = append(s.twiddles, T(cos), T(sin))
			}
		}
		stages[i], n = s, s.span
	}
	return stages
}

// factorise writes n as a product of the fewest radices that there are passes for, and of those
// the most even. It reports false if there is no such product.
func factorise[T float](n int, passes map[int]pass[T]) ([]int, bool) {
	var best []int
	var search func(rest, largest int, chosen []int)
	search = func(rest, largest int, chosen []int) {
		if rest == 1 && (best == nil || len(chosen) < len(best) || slices.Compare(chosen, best) < 0) {
			best = slices.Clone(chosen)
		}
		for radix := largest; radix > 1 && (best == nil || len(chosen) < len(best)); radix-- {
			if _, ok := passes[radix]; ok && rest%radix == 0 {
				search(rest/radix, radix, append(chosen, radix))
			}
		}
	}
	search(n, 16, []int{})
	return best, best != nil
}

// outputOrder lists which output each position holds after the stages, when what they leave is
// transformed in natural order.
func outputOrder[T float](n int, stages []stage[T]) []int {
	order := make([]int, n)
	for position := range order {
		rest, weight := position, 1
		for _, s := range stages {
			order[position] += rest / s.span * weight
			rest, weight = rest%s.span, weight*s.radix
		}
		order[position] += rest * weight
	}
	return order
}

func invert(order []int) []int {
	inverse := make([]int, len(order))
	for position, index := range order {
		inverse[index] = position
	}
	return inverse
}

// sweep applies one direction of a stage to consecutive cells of the given size.
func (s *stage[T]) sweep(kernel passKernel[T], x []T, cell int) {
	stride, length := s.span*cell, s.radix*s.span*cell
	if groups := len(x) / length; groups > s.span {
		for j := range s.span {
			kernel(x[j*cell:], s.twiddles[j*s.twiddleStep():], stride, length, 0, groups)
		}
		return
	}
	for ; len(x) > 0; x = x[length:] {
		kernel(x, s.twiddles, stride, cell, s.twiddleStep(), s.span)
	}
}
