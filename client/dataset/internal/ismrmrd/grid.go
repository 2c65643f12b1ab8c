package ismrmrd

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/scanner"
	"github.com/offgrid-mri/offgrid/solver"
)

// grid presents the acquisitions as an array indexed (counters…, z, y, coil, x).
type grid struct {
	*table
	encoding scanner.Encoding
	// counts is the length along each counter, and slices gives the counter's value for each slice.
	counts       [len(counterNames)]int
	slices       []uint16
	y, z         steps
	coils, width int
	notes        []string
}

// steps maps a phase-encoding counter to an axis, on which its centre lands at half the length.
type steps struct{ length, centre int }

func (s steps) index(counter uint16) int { return int(counter) - s.centre + s.length/2 }

// covering returns the shortest length, no less than atLeast, whose middle index has room for below
// positions before it and above after it.
func covering(atLeast, below, above int) int { return max(atLeast, 2*below, 2*above+1) }

func (g *grid) shape() []int {
	return slices.Concat(g.counts[:], []int{g.z.length, g.y.length, g.coils, g.width})
}

func (g *grid) extremes(value func(*acquisition) int) (lowest, highest int) {
	lowest, highest = value(&g.imaging[0]), value(&g.imaging[0])
	for i := range g.imaging {
		v := value(&g.imaging[i])
		lowest, highest = min(lowest, v), max(highest, v)
	}
	return lowest, highest
}

func (g *grid) steps(name string, encoded uint16, limit *scanner.Limit, counter func(*acquisition) int) steps {
	lowest, highest := g.extremes(counter)
	if lowest == highest {
		return steps{1, lowest}
	}
	centre := max(int(encoded), highest+1) / 2
	if limit.Known() {
		centre = int(limit.Center)
	}
	s := steps{covering(int(encoded), centre-lowest, highest-centre), centre}
	if limit.Known() {
		below, above := centre-int(limit.Minimum), int(limit.Maximum)-centre
		if 10*max(below-above, above-below) > s.length+10 {
			g.note("partial Fourier along %s: %d of %d lines, placed around the true centre", name, below+above+1, s.length)
		}
	}
	return s
}

// start is the position of the lowest kept sample, relative to the centre of k-space. The centre
// sample of a reversed readout counts from its end, where k-space starts.
func (a *acquisition) start() int {
	centre := int(a.centre)
	if centre == 0 || centre >= int(a.samples) { // left unset
		centre = int(a.samples) / 2
	}
	if a.reversed {
		return int(a.discardPost) - centre
	}
	return int(a.discardPre) - centre
}

// arrange sizes the array and sorts the acquisitions by their place in it.
func (g *grid) arrange() error {
	if err := g.checkCoils(); err != nil {
		return err
	}
	matrix := g.encoding.Encoded.Matrix
	g.y = g.steps("y", matrix.Y, g.encoding.LimitsY, func(a *acquisition) int { return int(a.y) })
	g.z = g.steps("z", matrix.Z, g.encoding.LimitsZ, func(a *acquisition) int { return int(a.z) })
	first, _ := g.extremes((*acquisition).start)
	_, last := g.extremes(func(a *acquisition) int { return a.start() + a.kept() - 1 })
	if g.width = covering(int(matrix.X), -first, last); g.width == int(matrix.X)+1 {
		g.width-- // an echo one sample early loses its last sample, and the grid stays the header's
	}
	var lowest [len(counterNames)]int
	for i := range counterNames {
		var highest int
		lowest[i], highest = g.extremes(func(a *acquisition) int { return int(a.counters[i]) })
		g.counts[i] = highest - lowest[i] + 1
	}
	if err := g.checkSize(); err != nil {
		return err
	}
	rank := g.orderSlices(lowest[sliceCounter])
	for i := range g.imaging {
		a := &g.imaging[i]
		for k, value := range a.counters[:sliceCounter] {
			a.line = a.line*g.counts[k] + int(value) - lowest[k]
		}
		a.line = a.line*g.counts[sliceCounter] + rank[a.counters[sliceCounter]]
		a.line = (a.line*g.z.length+g.z.index(a.z))*g.y.length + g.y.index(a.y)
	}
	slices.SortStableFunc(g.imaging, func(a, b acquisition) int { return cmp.Compare(a.line, b.line) })
	g.review()
	return nil
}

func (g *grid) checkSize() error {
	shape := g.shape()
	if side := max(g.width, g.y.length, g.z.length); side > solver.MaxSide {
		return fmt.Errorf("the acquisitions span %d samples along one axis, and the limit is %d: check the header's encodedSpace and encodingLimits", side, solver.MaxSide)
	}
	count, err := array.Count(shape)
	if err != nil {
		return err
	}
	return array.CheckExpansion(slices.DeleteFunc(shape, func(n int) bool { return n == 1 }), int64(count*g.element.Bytes()), g.file.Size())
}

// onLine returns the acquisitions of one line.
func (g *grid) onLine(line int) []acquisition {
	first, _ := slices.BinarySearchFunc(g.imaging, line, func(a acquisition, line int) int { return cmp.Compare(a.line, line) })
	end := first
	for end < len(g.imaging) && g.imaging[end].line == line {
		end++
	}
	return g.imaging[first:end]
}

// review drops calibration lines that repeat an imaging line, since they may have another contrast,
// and notes what was done with the acquisitions.
func (g *grid) review() {
	kept, calibration, repeats := 0, 0, 0
	for rest := g.imaging; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].line == rest[0].line {
			n++
		}
		line := rest[:n]
		if rest = rest[n:]; slices.ContainsFunc(line, func(a acquisition) bool { return !a.calibrationOnly }) {
			line = slices.DeleteFunc(line, func(a acquisition) bool { return a.calibrationOnly })
		} else {
			calibration++
		}
		repeats += len(line) - 1
		kept += copy(g.imaging[kept:], line)
	}
	g.imaging = g.imaging[:kept]
	for _, n := range []struct {
		count int
		text  string
	}{
		{calibration, "lines flagged as calibration only, used as data"},
		{repeats, "acquisitions that repeat a line, averaged"},
		{g.skipped, "dummy, navigator and correction scans, left out"},
		{g.foreign, "acquisitions of other encoding spaces, left out"},
	} {
		if n.count > 0 {
			g.note("%s: %d", n.text, n.count)
		}
	}
}

// Read implements array.Reader.
func (g *grid) Read(dst []complex128, offset int) error {
	readout, samples, counts := make([]complex128, g.width), make([]complex128, g.width+1), make([]float64, g.width)
	for len(dst) > 0 {
		row := offset / g.width
		clear(readout)
		clear(counts)
		acquisitions := g.onLine(row / g.coils)
		for i := range acquisitions {
			a := &acquisitions[i]
			kept, first := samples[:a.kept()], g.width/2+a.start()
			if err := g.read(kept, a, row%g.coils); err != nil {
				return err
			}
			if a.reversed {
				slices.Reverse(kept)
			}
			for k, v := range kept {
				if x := first + k; x >= 0 && x < g.width {
					counts[x]++
					readout[x] += v
				}
			}
		}
		for x := 0; x < g.width && len(acquisitions) > 1; x++ {
			readout[x] *= complex(1/max(counts[x], 1), 0)
		}
		n := copy(dst, readout[offset%g.width:])
		dst, offset = dst[n:], offset+n
	}
	return nil
}
