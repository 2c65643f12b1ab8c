package tv

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

const (
	relaxation = 1.7
	pixelBlock = 4096
)

// state is ADMM for Σ thresholdᵢ·|(Dx)ᵢ|, with the penalty parameter scaled to 1. Only the sum of the
// split variable and its multiplier is kept: shrinking that sum gives the first, and the rest of it
// is the second.
type state struct {
	problem.Problem
	grid    kspace.Size
	plan    *fft.Plan
	threads vec.Threads

	// In k-space, with DC at index 0:
	derivatives []fft.Weight
	normal      []float32 // DᴴD
	gain, trust []float32 // x = gain·Dᴴ(split − multiplier) + trust·samples
	samples, x  []vec.Vec // for each coil

	// In the image:
	threshold     []float32
	sums          [][]vec.Vec // for each coil and derivative
	energy        []float32   // of the sums
	reflect, keep []float32

	scratch, next vec.Vec
}

func newState(p problem.Problem, edgeMap trig.Polynomial) *state {
	grid := workingGrid(p.Data.Size)
	n := grid.Len()
	s := &state{
		Problem: p, grid: grid, plan: fft.NewPlan(grid.Rows, grid.Cols, p.Threads), threads: vec.Threads(p.Threads),
		normal: vec.NewPlane(n), gain: vec.NewPlane(n), trust: vec.NewPlane(n),
		energy: vec.NewPlane(n), reflect: vec.NewPlane(n), keep: vec.NewPlane(n),
		scratch: vec.New(n), next: vec.New(n),
	}
	s.setDerivatives()
	s.setDataWeight(math.Inf(1))
	for coil := range p.Data.Coils {
		samples, x, sums := vec.New(n), vec.New(n), make([]vec.Vec, len(s.derivatives))
		for i, v := range p.Data.Coil(coil) {
			samples.Set(s.index(i), v)
		}
		x.CopyFrom(samples)
		for d, derivative := range s.derivatives {
			sums[d] = vec.New(n)
			s.plan.ToImage(sums[d], x, derivative)
			s.threads.AddAbs2(s.energy, sums[d])
		}
		s.samples, s.x, s.sums = append(s.samples, samples), append(s.x, x), append(s.sums, sums)
	}
	s.setThreshold(edgeMap)
	return s
}

// index takes a position of the data to the working grid.
func (s *state) index(i int) int {
	wrap := func(k, n int) int { return (k + n) % n }
	return wrap(i/s.Data.Size.Cols-s.DC.Row, s.grid.Rows)*s.grid.Cols + wrap(i%s.Data.Size.Cols-s.DC.Col, s.grid.Cols)
}

// setDerivatives measures frequencies in sixteenths of the grid, which keeps their high powers
// within single precision.
func (s *state) setDerivatives() {
	n, unit := s.grid.Len(), float64(max(s.grid.Rows, s.grid.Cols))/16
	frequency := func(i, n int) float64 { return float64((i+n/2)%n-n/2) / unit }
	for _, weight := range s.Weights {
		values := vec.New(n)
		for i := range n {
			w := weight(frequency(i/s.grid.Cols, s.grid.Rows), frequency(i%s.grid.Cols, s.grid.Cols))
			values.Set(i, w)
			s.normal[i] += float32(float64(n) * real(w*cmplx.Conj(w)))
		}
		if !slices.ContainsFunc(values.Im, func(v float32) bool { return v != 0 }) {
			values.Im = nil
		}
		s.derivatives = append(s.derivatives, fft.Weight(values))
	}
}

// setDataWeight prepares the linear step for the data term (weight/2)·|P(x − b)|².
func (s *state) setDataWeight(weight float64) {
	for i, normal := range s.normal {
		if normal > 0 { // an unmeasured DC stays zero
			s.gain[i] = 1 / normal
		}
	}
	for i, measured := range s.Data.Mask {
		if !measured {
			continue
		}
		at := s.index(i)
		s.gain[at], s.trust[at] = 0, 1
		if normal := float64(s.normal[at]); normal > 0 {
			s.gain[at], s.trust[at] = float32(1/(weight+normal)), float32(1-normal/(weight+normal))
		}
	}
}

// setThreshold scales |μ| so that the threshold is about the typical derivative of the zero-filled
// image. This scale sets how fast ADMM converges, and not what it converges to.
func (s *state) setThreshold(edgeMap trig.Polynomial) {
	s.threshold = vec.NewPlane(s.grid.Len())
	if edgeMap.IsEmpty() {
		edgeMap = trig.One()
	}
	values, mean, centre := edgeMap.Real(s.grid), real(edgeMap.Mean()), s.grid.Centre()
	var variation, weighted float64
	for i, energy := range s.energy {
		row, col := s.plan.Pixel(i)
		weight := math.Sqrt(max(values[(row+centre.Row)%s.grid.Rows*s.grid.Cols+(col+centre.Col)%s.grid.Cols]/mean, 0))
		modulus := math.Sqrt(float64(energy))
		s.threshold[i], variation, weighted = float32(weight), variation+modulus, weighted+weight*modulus
	}
	scale := 1.0
	if weighted > 0 {
		scale = variation / float64(s.grid.Len()) * variation / weighted
	}
	for i := range s.threshold {
		s.threshold[i] *= float32(scale)
	}
}

// step does one iteration. If asked, it returns the relative change of x, and otherwise +Inf.
func (s *state) step(measure bool) float64 {
	s.shrink()
	var change, norm float64
	for coil, sums := range s.sums {
		s.next.Clear()
		for d, derivative := range s.derivatives {
			s.threads.MulReal(s.scratch, s.reflect, sums[d])
			s.plan.AddFromImage(s.next, s.scratch, derivative)
		}
		s.threads.MulReal(s.next, s.gain, s.next)
		s.threads.AddMulReal(s.next, s.trust, s.samples[coil])
		if measure {
			s.threads.Axpy(s.x[coil], -1, s.next)
			change, norm = change+s.threads.Dot(s.x[coil], s.x[coil]), norm+s.threads.Dot(s.next, s.next)
		}
		s.x[coil], s.next = s.next, s.x[coil]
		for d, derivative := range s.derivatives {
			s.plan.ToImage(s.scratch, s.x[coil], derivative)
			s.threads.MulReal(sums[d], s.keep, sums[d])
			s.threads.Axpy(sums[d], relaxation, s.scratch)
			s.threads.AddAbs2(s.energy, sums[d])
		}
	}
	switch {
	case !measure:
		return math.Inf(1)
	case change == 0:
		return 0
	}
	return math.Sqrt(change / norm)
}

// shrink soft-thresholds the sums, as factors for each pixel, and clears their energy.
func (s *state) shrink() {
	parallel.Blocks(s.Threads, len(s.energy), pixelBlock, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			var share float32
			if t := s.threshold[i]; s.energy[i] > t*t {
				share = 1 - t/float32(math.Sqrt(float64(s.energy[i])))
			}
			s.reflect[i], s.keep[i], s.energy[i] = 2*share-1, 1-relaxation*share, 0
		}
	})
}

// penalty is the weighted variation of the current x.
func (s *state) penalty() float64 {
	energy := s.reflect // free between steps
	clear(energy)
	for _, x := range s.x {
		for _, derivative := range s.derivatives {
			s.plan.ToImage(s.scratch, x, derivative)
			s.threads.AddAbs2(energy, s.scratch)
		}
	}
	var sum float64
	for i, e := range energy {
		sum += float64(s.threshold[i]) * math.Sqrt(float64(e))
	}
	return sum
}

// result crops x to the data's grid. With exact, the samples keep their double precision.
func (s *state) result(exact bool) *kspace.Slice {
	out := kspace.New(s.Data.Size, s.Data.Coils)
	for coil, x := range s.x {
		values := out.Coil(coil)
		for i := range values {
			values[i] = x.At(s.index(i))
			if exact && s.Data.Mask[i] {
				values[i] = s.Data.Coil(coil)[i]
			}
		}
	}
	return out
}
