package phantom

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

// Points and vectors of the plane are complex numbers x + jy in this file.

const (
	gaussOrder = 16
	// A panel of the quadrature turns by at most maxTurn radians and spans at most maxCycles of the
	// fastest wave. Gauss's rule is then exact to rounding.
	maxTurn   = 0.15
	maxCycles = 2
)

// curve is the zero set of a real trigonometric polynomial.
type curve struct{ mu, alongX, alongY trig.Polynomial }

func newCurve(mu trig.Polynomial) curve {
	return curve{mu, mu.Derivative(0, 1), mu.Derivative(1, 0)}
}

func valueAt(p trig.Polynomial, z complex128) float64 {
	return real(p.At(trig.Point{X: real(z), Y: imag(z)}))
}

func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

func (c curve) gradient(z complex128) complex128 {
	return complex(valueAt(c.alongX, z), valueAt(c.alongY, z))
}

// project moves z along a direction onto the curve, by Newton's method.
func (c curve) project(z, direction complex128) complex128 {
	for range 20 {
		step := complex(valueAt(c.mu, z)/dot(c.gradient(z), direction), 0) * direction
		z -= step
		if cmplx.Abs(step) < 1e-12 {
			break
		}
	}
	return z
}

// turning is the angle between the curve's normals at two points.
func (c curve) turning(a, b complex128) float64 {
	return math.Abs(cmplx.Phase(c.gradient(a) / c.gradient(b)))
}

// node is a point of a quadrature rule for ∮ G dy, counterclockwise round the positive side.
type node struct {
	at complex128
	dy float64
}

// quadrature covers closed paths that lie near the curve with panels no longer than maxLength.
func (c curve) quadrature(paths []trig.Path, maxLength float64) []node {
	var nodes []node
	for _, path := range paths {
		points := make([]complex128, len(path))
		for i, p := range path {
			z := complex(p.X, p.Y)
			points[i] = c.project(z, c.gradient(z))
		}
		from := points[0]
		for i := 1; i < len(points); i++ {
			if i+1 == len(points) || !c.fits(from, points[i+1], maxLength) {
				nodes = c.appendPanels(nodes, from, points[i], maxLength)
				from = points[i]
			}
		}
	}
	return nodes
}

func (c curve) fits(from, to complex128, maxLength float64) bool {
	return cmplx.Abs(to-from) <= maxLength && c.turning(from, to) <= maxTurn
}

// appendPanels treats the arc between two points of the curve as a graph over their chord.
func (c curve) appendPanels(nodes []node, from, to complex128, maxLength float64) []node {
	chord := to - from
	if cmplx.Abs(chord) < 1e-9 { // two crossings of the mesh at one of its nodes
		return append(nodes, node{from + chord/2, imag(chord) * math.Copysign(1, dot(c.gradient(from), 1i*chord))})
	}
	normal := 1i * chord
	if !c.fits(from, to, maxLength) {
		middle := c.project(from+chord/2, normal)
		return c.appendPanels(c.appendPanels(nodes, from, middle, maxLength), middle, to, maxLength)
	}
	var positions, weights [gaussOrder]float64
	quad.Legendre{}.FixedLocations(positions[:], weights[:], 0, 1)
	for i, t := range positions {
		z := c.project(from+complex(t, 0)*chord, normal)
		gradient := c.gradient(z)
		// The tangent is perpendicular to the gradient, and its part along the chord is the chord.
		dy := -real(gradient) * dot(chord, chord) / math.Abs(dot(gradient, normal))
		nodes = append(nodes, node{z, dy * weights[i]})
	}
	return nodes
}

// criticalValues returns the polynomial's values at its peaks, pits and saddles, some repeated.
func (c curve) criticalValues() []float64 {
	size := kspace.Size{Rows: 12 * c.mu.Size.Rows, Cols: 12 * c.mu.Size.Cols}
	slopeX, slopeY := c.alongX.Real(size), c.alongY.Real(size)
	ofX, ofY := newCurve(c.alongX), newCurve(c.alongY)
	var values []float64
	for row := range size.Rows {
		for col := range size.Cols {
			if !changesSign(slopeX, size, row, col) || !changesSign(slopeY, size, row, col) {
				continue
			}
			z := complex(float64(col)/float64(size.Cols)-0.5, float64(row)/float64(size.Rows)-0.5)
			for range 12 {
				g, a, b := c.gradient(z), ofX.gradient(z), ofY.gradient(z)
				step := (complex(real(g), 0)*b - complex(imag(g), 0)*a) * complex(0, -1/dot(1i*a, b))
				if z -= step; cmplx.Abs(step) < 1e-6 {
					values = append(values, valueAt(c.mu, z))
					break
				}
			}
		}
	}
	return values
}

// changesSign reports whether a periodic grid takes both signs around a point.
func changesSign(values []float64, size kspace.Size, row, col int) bool {
	positive := 0
	for i := range 9 {
		if values[(row+i/3-1+size.Rows)%size.Rows*size.Cols+(col+i%3-1+size.Cols)%size.Cols] > 0 {
			positive++
		}
	}
	return positive%9 != 0
}
