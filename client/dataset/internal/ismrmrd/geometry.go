package ismrmrd

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// tolerance is how far directions may be from orthonormal, or from each other.
const tolerance = 1e-3

// sound reports whether the pose is finite and its directions are orthonormal. Simulated data leaves
// them zero.
func (p pose) sound() bool {
	directions := [3]r3.Vec{p.read, p.phase, p.normal}
	for i, d := range directions {
		if !(math.Abs(r3.Norm(d)-1) < tolerance && math.Abs(r3.Dot(d, directions[(i+1)%3])) < tolerance) {
			return false
		}
	}
	return r3.Norm(p.position) < 1e6
}

// stacked reports whether every slice has a sound pose, and all are parallel.
func (g *grid) stacked() bool {
	first := g.poses[g.slices[0]]
	return !slices.ContainsFunc(g.slices, func(counter uint16) bool {
		p := g.poses[counter]
		return !p.sound() || r3.Norm(r3.Sub(p.read, first.read))+r3.Norm(r3.Sub(p.normal, first.normal)) > tolerance
	})
}

// orderSlices lists the slices, and returns the position of each value of the counter. Scanners
// that interleave slices may count them in the order of time, and those are put in order of depth.
func (g *grid) orderSlices(lowest int) map[uint16]int {
	for i := range g.counts[sliceCounter] {
		g.slices = append(g.slices, uint16(lowest+i))
	}
	normal := g.poses[g.slices[0]].normal
	upwards := func(a, b uint16) int {
		return cmp.Compare(r3.Dot(g.poses[a].position, normal), r3.Dot(g.poses[b].position, normal))
	}
	downwards := func(a, b uint16) int { return upwards(b, a) }
	if g.stacked() && !slices.IsSortedFunc(g.slices, upwards) && !slices.IsSortedFunc(g.slices, downwards) {
		slices.SortStableFunc(g.slices, upwards)
		g.note("the slices were interleaved, and are now in order of position")
	}
	rank := map[uint16]int{}
	for i, counter := range g.slices {
		rank[counter] = i
	}
	return rank
}

// placement is where the array lies in the patient. centre is nil when the file does not say.
type placement struct {
	centre       *[3]float64
	directions   map[string][3]float64
	sliceSpacing float64
}

func (g *grid) placement() placement {
	p := placement{sliceSpacing: g.encoding.Thickness()}
	first, last := g.poses[g.slices[0]], g.poses[g.slices[len(g.slices)-1]]
	if !g.stacked() {
		if first.sound() {
			g.note("the slices are not one parallel stack, so the output has no orientation")
		}
		return p
	}
	across := first.normal
	if len(g.slices) > 1 && g.z.length == 1 {
		step := r3.Dot(r3.Sub(last.position, first.position), first.normal) / float64(len(g.slices)-1)
		if math.Abs(step) > tolerance {
			p.sliceSpacing, across = math.Abs(step), r3.Scale(math.Copysign(1, step), across)
		}
		for i, counter := range g.slices {
			if expected := r3.Add(first.position, r3.Scale(float64(i)*p.sliceSpacing, across)); r3.Norm(r3.Sub(g.poses[counter].position, expected)) > p.sliceSpacing/10 {
				g.note("the slices are not evenly spaced along their normal, so positions in a NIfTI file are approximate")
				break
			}
		}
	}
	triple := func(v r3.Vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }
	p.centre = new(triple(first.position))
	p.directions = map[string][3]float64{"x": triple(first.read), "y": triple(first.phase), "z": triple(first.normal), "slice": triple(across)}
	return p
}
