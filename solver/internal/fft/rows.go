package fft

import (
	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
)

// A rowMode says which way a rowSweep goes.
type rowMode int

const (
	toImage   rowMode = iota // from work to an image
	fromImage                // from an image to work
	filter                   // from work to work, through a product with a real image
)

// nearBytes is the size of a line that fits in the first-level cache with room to spare.
const nearBytes = 32 << 10

// A rowSweep finishes the column transforms and does the row transforms. A task takes as many
// consecutive rows of work as there are lanes, and turns them into a line: a cell for each column,
// with a lane for each row.
type rowSweep struct {
	*Plan
	lines [][]float32 // one for each worker

	// The call in progress.
	mode  rowMode
	image vec.Vec
}

func newRowSweep(p *Plan) rowSweep {
	r := rowSweep{Plan: p, lines: make([][]float32, min(p.threads, p.rows/p.kernels.lanes))}
	for i := range r.lines {
		r.lines[i] = vec.NewPlane(2 * p.kernels.lanes * p.cols)
	}
	return r
}

func (p *Plan) transformRows(mode rowMode, image vec.Vec) {
	p.checkLengths(image.Re, image.Im)
	r := &p.rowSweep
	r.mode, r.image = mode, image
	parallel.Run(p.threads, p.rows/p.kernels.lanes, r)
}

// Do overlaps arithmetic with reading memory: its first kernel prefetches the image, and its last
// two prefetch a half each of the next task's rows.
func (r *rowSweep) Do(worker, task int) {
	k := r.kernels
	rows, line, index := r.work[task*k.lanes*r.stride:], r.lines[worker], task*k.lanes*r.cols
	if r.mode != fromImage {
		k.inverseTile(rows, line, r.image.Re[index:], r.stride, r.cols/k.lanes)
	}
	r.descend(r.along, line, index)
	if r.mode != toImage {
		k.forwardTile(rows, line, r.nextRows(task, k.lanes*r.cols), r.stride, r.cols/k.lanes)
	}
}

// nextRows returns work from some way into the rows of the task that follows.
func (r *rowSweep) nextRows(task, offset int) []float32 {
	return r.work[min((task+1)*r.kernels.lanes*r.stride+offset, len(r.work)-1):]
}

// descend transforms the part of a line whose pixels start at the given index. It goes depth first
// until the part fits in the cache.
func (r *rowSweep) descend(stages []stage[float32], part []float32, index int) {
	if len(stages) == 0 {
		r.leaves(part, index)
		return
	}
	s, cell := &stages[0], 2*r.kernels.lanes
	if r.mode != fromImage {
		s.sweep(s.inverse, part, cell)
	}
	length := len(part)
	if 4*length > nearBytes {
		length = s.span * cell
	}
	for at := 0; at < len(part); at += length {
		r.descend(stages[1:], part[at:at+length], index+at/2)
	}
	if r.mode != toImage {
		s.sweep(s.forward, part, cell)
	}
}

func (r *rowSweep) leaves(part []float32, index int) {
	k := r.kernels
	re, im, n := r.image.Re[index:], r.image.Im[index:], len(part)/(2*k.lanes*k.leafRadix)
	switch r.mode {
	case toImage:
		k.inverseLeaf(part, re, im, n)
	case fromImage:
		k.forwardLeaf(part, re, im, n)
	case filter:
		pixels := k.lanes * r.cols
		k.filter(part, re, r.nextRows(index/pixels, index%pixels), n)
	}
}
