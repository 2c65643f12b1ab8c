package array

import (
	"cmp"
	"context"
	"slices"
	"sync"
)

// tileSamples bounds the memory of a copy. Its square root is about the shortest run that a
// transposition reads or writes.
const tileSamples = 1 << 17

var tiles = sync.Pool{New: func() any { return new([tileSamples]complex128) }}

// View places an array in a store.
type View struct {
	Offset int
	Stride []int
}

// Copy moves an array between two arrangements in one pass and in constant memory. It works in
// tiles whose runs are long on both sides.
type Copy struct {
	Shape    []int
	Src      Reader
	Dst      Writer
	From, To View
	// Transform, if set, changes the samples on the way. It is given whole lines along Axis, one
	// after another.
	Transform func(lines []complex128)
	Axis      int
}

// Run does the copy.
func (c Copy) Run(ctx context.Context) error {
	if Len(c.Shape) == 0 {
		return nil
	}
	readOrder, writeOrder := slowestFirst(c.From.Stride), slowestFirst(c.To.Stride)
	tile := c.tile(readOrder, writeOrder)
	counts := make([]int, len(tile))
	for axis, n := range c.Shape {
		counts[axis] = (n + tile[axis] - 1) / tile[axis]
	}
	front, back := tiles.Get().(*[tileSamples]complex128), tiles.Get().(*[tileSamples]complex128)
	defer tiles.Put(front)
	defer tiles.Put(back)
	for t := range Len(counts) {
		if err := ctx.Err(); err != nil {
			return err
		}
		from, to, extent := c.From, c.To, slices.Clone(tile)
		for i, step := range Unravel(t, Pick(counts, readOrder)) {
			axis := readOrder[i]
			start := step * tile[axis]
			extent[axis] = min(tile[axis], c.Shape[axis]-start)
			from.Offset += start * from.Stride[axis]
			to.Offset += start * to.Stride[axis]
		}
		held := heldTile{front[:Len(extent)], back[:Len(extent)], extent, readOrder}
		if err := held.eachRun(from, c.Src.Read); err != nil {
			return err
		}
		if c.Transform != nil {
			others := slices.DeleteFunc(slices.Clone(readOrder), func(axis int) bool { return axis == c.Axis })
			held.reorder(append(others, c.Axis))
			c.Transform(held.data)
		}
		held.reorder(writeOrder)
		if err := held.eachRun(to, c.Dst.Write); err != nil {
			return err
		}
	}
	return nil
}

func slowestFirst(stride []int) []int {
	order := Sequence(len(stride))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(stride[b], stride[a]) })
	return order
}

// tile keeps doubling whichever side has the shorter runs.
func (c Copy) tile(readOrder, writeOrder []int) []int {
	tile := slices.Repeat([]int{1}, len(c.Shape))
	if c.Transform != nil {
		tile[c.Axis] = c.Shape[c.Axis]
	}
	limiting := func(order []int) (axis, run int) {
		run = 1
		for _, axis := range slices.Backward(order) {
			if run *= tile[axis]; tile[axis] < c.Shape[axis] {
				return axis, run
			}
		}
		return -1, run
	}
	for {
		axis, run := limiting(readOrder)
		if other, otherRun := limiting(writeOrder); otherRun < run {
			axis = other
		}
		if axis < 0 || 2*Len(tile) > tileSamples {
			return tile
		}
		tile[axis] = min(2*tile[axis], c.Shape[axis])
	}
}

// heldTile is a tile in memory, dense in the given order of axes.
type heldTile struct {
	data, spare   []complex128
	extent, order []int
}

// eachRun calls move for each stretch of the tile that is contiguous in the view.
func (t *heldTile) eachRun(view View, move func([]complex128, int) error) error {
	outer, run := t.order, 1
	for len(outer) > 0 {
		axis := outer[len(outer)-1]
		if t.extent[axis] > 1 && view.Stride[axis] != run {
			break
		}
		outer, run = outer[:len(outer)-1], run*t.extent[axis]
	}
	walk := newOdometer(Pick(t.extent, outer), Pick(view.Stride, outer))
	for at := 0; at < len(t.data); at += run {
		if err := move(t.data[at:at+run], view.Offset+walk.offset); err != nil {
			return err
		}
		walk.advance()
	}
	return nil
}

func (t *heldTile) reorder(order []int) {
	long := func(order []int) []int {
		return slices.DeleteFunc(slices.Clone(order), func(axis int) bool { return t.extent[axis] == 1 })
	}
	if axes := long(order); !slices.Equal(axes, long(t.order)) {
		stride := Strides(t.extent, t.order)
		outer, inner := axes[:len(axes)-1], axes[len(axes)-1]
		walk, run, step := newOdometer(Pick(t.extent, outer), Pick(stride, outer)), t.extent[inner], stride[inner]
		for at := 0; at < len(t.data); at += run {
			src, dst := t.data[walk.offset:], t.spare[at:at+run]
			for i := range dst {
				dst[i] = src[i*step]
			}
			walk.advance()
		}
		t.data, t.spare = t.spare, t.data
	}
	t.order = order
}

// odometer walks a shape in row-major order and keeps the offset under some strides.
type odometer struct {
	shape, stride, index []int
	offset               int
}

func newOdometer(shape, stride []int) odometer {
	return odometer{shape: shape, stride: stride, index: make([]int, len(shape))}
}

func (o *odometer) advance() {
	for axis := len(o.shape) - 1; axis >= 0; axis-- {
		o.offset += o.stride[axis]
		if o.index[axis]++; o.index[axis] < o.shape[axis] {
			return
		}
		o.offset -= o.shape[axis] * o.stride[axis]
		o.index[axis] = 0
	}
}
