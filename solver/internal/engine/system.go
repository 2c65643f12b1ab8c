package engine

import (
	"context"
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/vec"
)

// A system is a weighted least-squares problem and its estimate x.
type system struct {
	*grid
	ctx   context.Context
	terms []*term
	x     vec.Vec
	steps int // of conjugate gradients, so far

	residual, direction, product vec.Vec
	preconditioner, dataWeight   []float32
	images, mixed                []vec.Vec // for joint terms
}

func newSystem(ctx context.Context, g *grid) *system {
	return &system{
		grid: g, ctx: ctx, x: g.newVector(), residual: g.newVector(), direction: g.newVector(), product: g.newVector(),
		preconditioner: vec.NewPlane(g.coils * g.size.Len()),
	}
}

// visit calls f with the index in a vector and the value of each sample of each coil.
func (s *system) visit(data samples, f func(i int, value complex128)) {
	for n, at := range data.at {
		i := s.index(at.Row, at.Col)
		for c, v := range data.values[n*s.coils:][:s.coils] {
			f(c*s.size.Len()+i, v)
		}
	}
}

// impose writes the samples into the estimate.
func (s *system) impose(data samples) { s.visit(data, s.x.Set) }

// gradient sets dst to the penalty's normal operator times x.
func (s *system) gradient(dst, x vec.Vec) {
	for i, t := range s.terms {
		s.apply(dst, t, x, i > 0)
	}
}

// penalty returns xᴴQx, where Q is the penalty's normal operator.
func (s *system) penalty() float64 {
	s.gradient(s.product, s.x)
	return s.Dot(s.x, s.product)
}

// effort bounds a run of conjugate gradients.
type effort struct {
	steps int
	// tolerance stops the run when a step lowers the objective by less than this share of it.
	tolerance float64
	// report, if set, takes the share of the steps that are done.
	report func(fraction float64)
}

// solve moves the estimate towards the minimum of xᴴQx + weight·|P(x − b)|² by preconditioned conjugate
// gradients. An infinite weight keeps the samples. It reports whether it met the tolerance.
func (s *system) solve(data samples, weight float64, e effort) (converged bool, err error) {
	objective := s.start(data, weight)
	r, p, q := s.residual, s.direction, s.product
	p.Clear()
	energy, beta, recent := s.WeightedNorm(s.preconditioner, r), 0.0, math.Inf(1)
	for step := range e.steps {
		if err := s.ctx.Err(); err != nil {
			return false, err
		}
		s.Direction(p, beta, s.preconditioner, r)
		s.gradient(q, p)
		var curvature float64
		if math.IsInf(weight, 1) {
			curvature = s.Dot(p, q)
		} else {
			curvature = s.AddMulRealDot(q, s.dataWeight, p)
		}
		if !(curvature > 0 && energy > 0) {
			return true, nil // nothing is left but rounding errors
		}
		alpha := energy / curvature
		next := s.Step(s.x, r, alpha, p, q, s.preconditioner)
		s.steps++
		gain := alpha * energy
		if step == 0 {
			recent = gain
		}
		objective, recent = objective-gain, (3*recent+gain)/4 // single gains jump about
		if step >= 3 && recent < e.tolerance*objective {
			return true, nil
		}
		energy, beta = next, next/energy
		if e.report != nil {
			e.report(float64(step+1) / float64(e.steps))
		}
	}
	return false, s.ctx.Err()
}

// diagonalFloor, relative to the diagonal at a middle frequency, keeps the steps at the lowest frequencies
// from being all rounding error when the weights are of a high order.
const diagonalFloor = 1e-5

// start sets the residual and the preconditioner, and returns the objective.
func (s *system) start(data samples, weight float64) (objective float64) {
	exact := math.IsInf(weight, 1)
	if exact {
		s.impose(data)
	}
	objective = s.penalty()
	s.Scale(s.residual, -1, s.product)
	s.setDiagonal()
	floor := diagonalFloor * s.preconditioner[s.index(s.size.Rows/4, s.size.Cols/4)]
	if exact {
		s.visit(data, func(i int, _ complex128) { s.preconditioner[i] = 0 })
	} else {
		if s.dataWeight == nil {
			s.dataWeight = vec.NewPlane(s.x.Len())
		}
		clear(s.dataWeight)
		s.visit(data, func(i int, value complex128) {
			misfit := value - s.x.At(i)
			objective += weight * abs2(misfit)
			s.residual.Set(i, s.residual.At(i)+complex(weight, 0)*misfit)
			s.dataWeight[i] = float32(weight)
			s.preconditioner[i] += float32(weight)
		})
	}
	for i, d := range s.preconditioner {
		if d > 0 { // zero holds a value still, as at an unmeasured DC
			s.preconditioner[i] = 1 / (d + floor)
		}
	}
	return objective
}

// setDiagonal puts the diagonal of Q in the preconditioner.
func (s *system) setDiagonal() {
	clear(s.preconditioner)
	n := s.size.Len()
	for _, t := range s.terms {
		for c, mean := range t.mean {
			diagonal, factor := s.preconditioner[c*n:][:n], float32(mean*float64(n))
			for _, w := range t.weights {
				for _, plane := range [][]float32{w.Re, w.Im} {
					for i, v := range plane {
						diagonal[i] += factor * v * v
					}
				}
			}
		}
	}
}
