// Package lift defines the signal models of Ongie and Jacob (2015) and the lifting that turns
// weighted k-space into a low-rank block Toeplitz matrix.
package lift

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// MaxDegree is the highest degree of a piecewise polynomial model.
const MaxDegree = 4

// Model says what an image looks like between its edges. The zero Model is Constant.
type Model struct {
	family family
	degree int
}

type family int

const (
	polynomial family = iota
	analytic
	harmonic
)

// The models that have a name of their own.
var (
	Constant = Model{}
	Linear   = Model{degree: 1}
	Analytic = Model{family: analytic}
	Harmonic = Model{family: harmonic}
)

// Polynomial returns the piecewise polynomial model of a degree from 0 to MaxDegree.
func Polynomial(degree int) (Model, error) {
	if degree < 0 || degree > MaxDegree {
		return Model{}, fmt.Errorf("polynomial degree %d is out of range: use 0 to %d", degree, MaxDegree)
	}
	return Model{degree: degree}, nil
}

// ParseModel reads what String writes, and "polynomial:0" and "polynomial:1".
func ParseModel(text string) (Model, error) {
	name := strings.ToLower(strings.TrimSpace(text))
	for _, model := range []Model{Constant, Linear, Analytic, Harmonic} {
		if name == model.String() {
			return model, nil
		}
	}
	if digits, ok := strings.CutPrefix(name, "polynomial:"); ok {
		if degree, err := strconv.Atoi(digits); err == nil {
			return Polynomial(degree)
		}
	}
	return Model{}, fmt.Errorf("%q is not a model: use constant, analytic, harmonic, linear or polynomial:DEGREE", text)
}

func (m Model) String() string {
	switch m {
	case Constant:
		return "constant"
	case Linear:
		return "linear"
	case Analytic:
		return "analytic"
	case Harmonic:
		return "harmonic"
	}
	return fmt.Sprintf("polynomial:%d", m.degree)
}

// Order is the order n of the model's derivatives: μⁿ annihilates them.
func (m Model) Order() int {
	if m == Harmonic {
		return 2
	}
	return m.degree + 1
}

// Weight is the Fourier multiplier of one derivative, up to a constant factor. ky counts rows from
// DC and kx counts columns.
type Weight func(ky, kx float64) complex128

// Weights returns the derivatives that vanish between the model's edges.
func (m Model) Weights() []Weight {
	switch m {
	case Analytic:
		return []Weight{func(ky, kx float64) complex128 { return complex(kx, ky) }}
	case Harmonic:
		return []Weight{func(ky, kx float64) complex128 { return complex(kx*kx+ky*ky, 0) }}
	}
	// Square-root binomial factors make Σ|w|² = |k|²ⁿ, so that no direction is favoured.
	order, binomial := m.Order(), 1.0
	weights := make([]Weight, order+1)
	for power := range weights {
		factor := math.Sqrt(binomial)
		weights[power] = func(ky, kx float64) complex128 {
			w := factor
			for range power {
				w *= ky
			}
			for range order - power {
				w *= kx
			}
			return complex(w, 0)
		}
		binomial *= float64(order-power) / float64(power+1)
	}
	return weights
}
