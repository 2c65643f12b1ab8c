package engine

import (
	"github.com/offgrid-mri/offgrid/solver/internal/fft"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// A term of the penalty is Σ_d ∫ u_dᵀ·m·u_d, where u_d is the image of k-space times weight d and m is
// the edge map.
type term struct {
	weights []fft.Weight
	// The edge map is one of these two.
	shared []float32
	joint  *vec.Symmetric
	mean   []float64 // of the map's diagonal, for each coil
}

// newTerm returns a term with the given space for a joint map, or else with a shared map.
func (s *system) newTerm(weights []lift.Weight, joint *vec.Symmetric) *term {
	t := &term{joint: joint, mean: make([]float64, s.coils)}
	for _, w := range weights {
		t.weights = append(t.weights, s.sample(w))
	}
	if joint == nil {
		t.shared = vec.NewPlane(s.size.Len())
	} else if s.images == nil {
		s.images, s.mixed = s.split(s.newVector()), s.split(s.newVector())
	}
	return t
}

func (g *grid) newJoint() *vec.Symmetric { return vec.NewSymmetric(g.coils, g.size.Len()) }

func (s *system) toImages(images []vec.Vec, x vec.Vec, w fft.Weight) {
	s.each(s.coils, func(plan *fft.Plan, _, c int) { plan.ToImage(images[c], s.coil(x, c), w) })
}

// apply sets dst to half the gradient of the term at x, or adds that to dst.
func (s *system) apply(dst vec.Vec, t *term, x vec.Vec, add bool) {
	for _, w := range t.weights {
		if t.joint != nil {
			s.toImages(s.images, x, w)
			s.MulSymmetric(s.mixed, t.joint, s.images)
		}
		s.each(s.coils, func(plan *fft.Plan, _, c int) {
			switch to := s.coil(dst, c); {
			case t.joint == nil && add:
				plan.AddNormal(to, s.coil(x, c), w, t.shared)
			case t.joint == nil:
				plan.Normal(to, s.coil(x, c), w, t.shared)
			case add:
				plan.AddFromImage(to, s.mixed[c], w)
			default:
				plan.FromImage(to, s.mixed[c], w)
			}
		})
		add = true
	}
}

// power returns the squared modulus of the term's images, summed over its weights and the coils. The
// result lies in s.product, and s.direction is overwritten.
func (s *system) power(t *term) vec.Vec {
	image, total := s.coil(s.direction, 0), s.coil(s.product, 0)
	total.Clear()
	for _, w := range t.weights {
		for c := range s.coils {
			s.wide.ToImage(image, s.coil(s.x, c), w)
			s.AddAbs2(total.Re, image)
		}
	}
	return total
}

// autocorrelate returns the lags of the term's Gram matrix, as if the estimate were periodic.
func (s *system) autocorrelate(t *term, out lags) {
	if t.joint == nil {
		out.read(s.grid, s.wide, s.power(t), 0, 0)
		return
	}
	// The old map is spent, so its planes can hold the products.
	for d, w := range t.weights {
		s.toImages(s.images, s.x, w)
		s.each(s.coils*(s.coils+1)/2, func(plan *fft.Plan, _, pair int) {
			i, j := coilPair(pair)
			block, multiply := t.joint.Block(i, j), vec.Serial.AddMulReal
			if d == 0 {
				multiply = vec.Serial.MulReal
			}
			multiply(block.Top, s.images[i].Re, s.images[j])
			multiply(block.Bottom, s.images[i].Im, s.images[j])
			if d == len(t.weights)-1 && s.ctx.Err() == nil {
				out.read(s.grid, plan, block.Top, 2*i, 2*j)
				out.read(s.grid, plan, block.Bottom, 2*i+1, 2*j)
			}
		})
	}
}

// setMap draws factor times an edge map on the grid.
func (s *system) setMap(t *term, m lags, factor float64) {
	factor /= float64(s.size.Len()) // undoes the gain of two transforms
	if t.joint == nil {
		image := s.coil(s.product, 0)
		m.draw(s.grid, s.wide, image, 0, 0, factor, fft.Weight{})
		floor := float32(roundingLevel * factor * m.mean(0))
		for i, v := range image.Re {
			t.shared[i] = max(v, floor)
		}
		for c := range t.mean {
			t.mean[c] = factor * m.mean(0)
		}
		return
	}
	s.each(s.coils*(s.coils+1)/2, func(plan *fft.Plan, _, pair int) {
		if s.ctx.Err() != nil {
			return
		}
		i, j := coilPair(pair)
		block := t.joint.Block(i, j)
		m.draw(s.grid, plan, block.Top, 2*i, 2*j, factor, fft.Weight{})
		m.draw(s.grid, plan, block.Bottom, 2*i+1, 2*j, factor, fft.Weight{})
		if i == j {
			copy(block.Bottom.Re, block.Top.Im)
		}
	})
	for c := range t.mean {
		t.mean[c] = factor * (m.mean(2*c) + m.mean(2*c+1)) / 2
	}
}

// roundingLevel is the relative error of a map in single precision.
const roundingLevel = 1e-7
