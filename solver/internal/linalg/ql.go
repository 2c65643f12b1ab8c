package linalg

import (
	"errors"
	"math"
)

// maxSweeps bounds the QL sweeps for one eigenvalue. Two or three are usual.
const maxSweeps = 60

var errNoConvergence = errors.New("the eigenvalues did not converge")

// A chain is the plane rotations of one QL sweep, as the rotate kernel takes them.
type chain[T Float] struct {
	row       int
	rotations []T
}

// A journal records chains in pages of memory that the next decomposition uses again.
type journal[T Float] struct {
	chains []chain[T]
	pages  []buffer[T]
	opened int // pages in use
	room   []T // what is left of the last one
}

func (j *journal[T]) reset() { j.chains, j.opened, j.room = j.chains[:0], 0, nil }

// add starts a chain, and returns the place for its rotations.
func (j *journal[T]) add(row, count int) []T {
	const pageSize = 1 << 15
	if len(j.room) < 2*count {
		if j.opened == len(j.pages) {
			j.pages = append(j.pages, nil)
		}
		j.room = j.pages[j.opened].take(max(pageSize, 2*count))
		j.opened++
	}
	rotations := j.room[:2*count]
	j.chains, j.room = append(j.chains, chain[T]{row, rotations}), j.room[2*count:]
	return rotations
}

// diagonalise replaces d by the eigenvalues of the symmetric tridiagonal matrix with diagonal d
// and e[i] at (i, i+1), by the QL method with implicit Wilkinson shifts. The eigenvectors are the
// identity with w.sweeps applied to its rows, the last chain first.
func (w *Workspace[T]) diagonalise(d, e []float64) error {
	var norm float64
	for i := range d {
		norm = max(norm, math.Abs(d[i])+math.Abs(e[i]))
	}
	negligible := norm * epsilon[T]() / 4
	w.sweeps.reset()
	for first := range d {
		for sweeps := 0; ; sweeps++ {
			last := first
			for last < len(d)-1 && math.Abs(e[last]) > negligible {
				last++
			}
			if last == first {
				break
			}
			if w.cancelled() {
				return w.cause()
			}
			if sweeps == maxSweeps {
				return errNoConvergence
			}
			sweep(d[first:last+1], e[first:last+1], w.sweeps.add(first, last-first))
		}
	}
	return nil
}

// sweep chases one bulge from the bottom of an unreduced block to its top.
func sweep[T Float](d, e []float64, rotations []T) {
	last := len(d) - 1
	ratio := (d[1] - d[0]) / (2 * e[0])
	shift := d[0] - e[0]/(ratio+math.Copysign(math.Sqrt(ratio*ratio+1), ratio))
	pivot := d[last] - shift
	c, s, moved := 1.0, 1.0, 0.0
	for i := last - 1; i >= 0; i-- {
		bulge, coupling := s*e[i], c*e[i]
		radius := math.Sqrt(bulge*bulge + pivot*pivot)
		c, s = 1, 0
		if radius > 0x1p-500 { // below this the squares lose digits
			c, s = pivot/radius, bulge/radius
		}
		e[i+1] = radius
		lower := d[i+1] - moved
		mixed := (d[i]-lower)*s + 2*c*coupling
		moved = s * mixed
		d[i+1] = lower + moved
		pivot = c*mixed - coupling
		rotations[2*i], rotations[2*i+1] = T(c), T(s)
	}
	d[0] -= moved
	e[0], e[last] = pivot, 0
}
