package trig

import (
	"math"
	"slices"
)

// Path is a line through points. A closed path ends with its first point.
type Path []Point

// Closed reports whether the path returns to its start.
func (p Path) Closed() bool { return len(p) > 2 && p[0] == p[len(p)-1] }

// Length adds up the path's segments.
func (p Path) Length() float64 {
	var length float64
	for i := 1; i < len(p); i++ {
		length += distance(p[i-1], p[i])
	}
	return length
}

func distance(a, b Point) float64 { return math.Hypot(a.X-b.X, a.Y-b.Y) }

// ZeroSet traces where the polynomial's real part changes sign in the field of view, by marching
// squares on a mesh with the given number of cells a side.
func (p Polynomial) ZeroSet(cells int) []Path {
	m := newMesh(cells)
	values := m.values(p)
	return m.trace(func(a, b int) (float64, bool) { return signChange(values[a], values[b]) })
}

// Valleys traces the floors of the valleys of the polynomial's real part, where keep accepts the
// height and the curvature across the valley.
//
// This finds the curves of a sum of squares, which touches zero without crossing it and which noise
// lifts off zero. A floor is where the slope vanishes along the direction of greatest curvature.
func (p Polynomial) Valleys(cells int, keep func(height, curvature float64) bool) []Path {
	m := newMesh(cells)
	height := m.values(p)
	slopeX, slopeY := m.values(p.Derivative(0, 1)), m.values(p.Derivative(1, 0))
	xx, xy, yy := m.values(p.Derivative(0, 2)), m.values(p.Derivative(1, 1)), m.values(p.Derivative(2, 0))
	across := func(i int) (y, x float64) { return math.Sincos(math.Atan2(2*xy[i], xx[i]-yy[i]) / 2) }
	inValley := func(i int) bool {
		mean := (xx[i] + yy[i]) / 2
		return mean > 0 && keep(height[i], mean+math.Hypot(xy[i], (xx[i]-yy[i])/2))
	}
	return m.trace(func(a, b int) (float64, bool) {
		if !inValley(a) || !inValley(b) {
			return 0, false
		}
		ay, ax := across(a)
		by, bx := across(b)
		alignment := math.Copysign(1, ax*bx+ay*by)
		return signChange(ax*slopeX[a]+ay*slopeY[a], alignment*(bx*slopeX[b]+by*slopeY[b]))
	})
}

// signChange finds the fraction of the way from a to b at which a straight line is zero.
func signChange(a, b float64) (float64, bool) {
	if (a > 0) == (b > 0) {
		return 0, false
	}
	return a / (a - b), true
}

// mesh holds the coordinates of a square mesh's nodes along either axis. Nodes are numbered row by
// row. The edge from node i to its right has the number 2i, and the edge down from it 2i+1.
type mesh []float64

func newMesh(cells int) mesh {
	m := make(mesh, cells+1)
	for i := range m {
		m[i] = float64(i)/float64(cells) - 0.5
	}
	return m
}

func (m mesh) values(p Polynomial) []float64 { return p.realOn(m, m) }

// crossing is where a curve cuts an edge of the mesh, with the crossings that it leads to.
type crossing struct {
	at      Point
	links   []*crossing
	visited bool
}

// trace joins the places where cuts says that a curve passes between two neighbouring nodes.
func (m mesh) trace(cuts func(a, b int) (fraction float64, ok bool)) []Path {
	n, step := len(m), m[1]-m[0]
	onEdge := make([]*crossing, 2*n*n)
	for node := range n * n {
		row, col := node/n, node%n
		if col+1 < n {
			if t, ok := cuts(node, node+1); ok {
				onEdge[2*node] = &crossing{at: Point{m[col] + t*step, m[row]}}
			}
		}
		if row+1 < n {
			if t, ok := cuts(node, node+n); ok {
				onEdge[2*node+1] = &crossing{at: Point{m[col], m[row] + t*step}}
			}
		}
	}
	for row := range n - 1 {
		for col := range n - 1 {
			node := row*n + col
			linkCell([]*crossing{onEdge[2*node], onEdge[2*(node+1)+1], onEdge[2*(node+n)], onEdge[2*node+1]})
		}
	}
	var paths []Path
	for links := 1; links <= 2; links++ { // open paths first, from their ends
		for _, c := range onEdge {
			if c != nil && !c.visited && len(c.links) == links {
				paths = append(paths, follow(c))
			}
		}
	}
	return paths
}

// linkCell joins the crossings on a cell's four sides, given in order, starting with the closest
// neighbours. The rest of three is a dead end.
func linkCell(sides []*crossing) {
	sides = slices.DeleteFunc(sides, func(c *crossing) bool { return c == nil })
	n := len(sides)
	gap := func(i int) float64 { return distance(sides[i].at, sides[(i+1)%n].at) }
	first := 0
	for i := 1; i < n; i++ {
		if gap(i) < gap(first) {
			first = i
		}
	}
	for pair := range n / 2 {
		a, b := sides[(first+2*pair)%n], sides[(first+2*pair+1)%n]
		a.links, b.links = append(a.links, b), append(b.links, a)
	}
}

func follow(start *crossing) Path {
	var path Path
	for c := start; ; {
		c.visited = true
		path = append(path, c.at)
		next := slices.IndexFunc(c.links, func(link *crossing) bool { return !link.visited })
		if next < 0 {
			break
		}
		c = c.links[next]
	}
	if len(start.links) == 2 {
		path = append(path, start.at)
	}
	return path
}
