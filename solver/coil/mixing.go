package coil

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
)

// Mixing is a change of coils and the way back. Forward after Back is the identity. Back after
// Forward is too, unless the mixing compresses: then it projects on the coils that were kept.
type Mixing struct {
	Forward, Back Matrix
}

// Identity returns the mixing that changes nothing.
func Identity(coils int) Mixing {
	m := NewMatrix(coils, coils)
	for i := range coils {
		m.Row(i)[i] = 1
	}
	return Mixing{m, m}
}

// maxCondition is the largest ratio of noise powers that Whiten accepts. Past it a channel is dead
// or repeated, and whitening would amplify rounding errors.
const maxCondition = 1e8

// Whiten returns the mixing that makes the noise uncorrelated and equal in all coils, at its mean
// power. It is the Hermitian inverse square root, so each coil stays as close to itself as it can.
func Whiten(noise *Covariance) (Mixing, error) {
	coils := noise.Coils()
	if noise.Samples() < 2*coils {
		return Mixing{}, fmt.Errorf("%d noise samples are too few for %d coils", noise.Samples(), coils)
	}
	shares, vectors, err := noise.sum.eigen()
	if err != nil {
		return Mixing{}, err
	}
	if shares[coils-1]*maxCondition <= shares[0] {
		return Mixing{}, errors.New("a channel of the noise scan is dead or repeats others")
	}
	projections := conjugate(vectors)
	power := func(exponent float64) Matrix {
		scaled := NewMatrix(coils, coils)
		for i, share := range shares {
			cmplxs.ScaleRealTo(scaled.Row(i), math.Pow(share*float64(coils), exponent), projections.Row(i))
		}
		return projections.adjoint().times(scaled)
	}
	return Mixing{power(-0.5), power(0.5)}, nil
}

// Compress follows m with a projection on the keep principal components of the mixed signal, whose
// covariance is given before mixing. It also returns the share of the mixed energy that is kept.
func (m Mixing) Compress(signal *Covariance, keep int) (Mixing, float64, error) {
	if keep < 1 || keep > m.Forward.Rows {
		return Mixing{}, 0, fmt.Errorf("cannot keep %d of %d coils", keep, m.Forward.Rows)
	}
	shares, vectors, err := m.Forward.times(signal.sum).times(m.Forward.adjoint()).eigen()
	if err != nil {
		return Mixing{}, 0, err
	}
	projection := conjugate(Matrix{keep, vectors.Cols, vectors.Data[:keep*vectors.Cols]})
	return Mixing{projection.times(m.Forward), m.Back.times(projection.adjoint())}, 1 - floats.Sum(shares[keep:]), nil
}

func conjugate(m Matrix) Matrix {
	out := NewMatrix(m.Rows, m.Cols)
	for i, v := range m.Data {
		out.Data[i] = complex(real(v), -imag(v))
	}
	return out
}
