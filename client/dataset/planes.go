package dataset

import (
	"cmp"
	"context"
	"slices"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// volume is an array with one dimension for each axis of a frame. A mask has length one along the
// axes that it does not depend on.
type volume struct {
	reader        array.Reader
	shape, stride []int
	offset        int
	double        bool
}

func (f *fileSet) openVolume(ctx context.Context, a array.Array) (*volume, error) {
	reader, err := a.Open(ctx, &f.scratch)
	return &volume{reader: reader, shape: a.Shape, stride: a.Stride, double: a.Element.Double()}, err
}

// read fills dst with the part of v that spans the given axes and starts at index.
func (v *volume) read(dst []complex128, axes, index []int) error {
	offset := v.offset
	for axis, i := range index {
		if v.shape[axis] > 1 {
			offset += i * v.stride[axis]
		}
	}
	shape := array.Pick(v.shape, axes)
	return array.Copy{
		Shape: shape, Src: v.reader, Dst: array.Memory(dst),
		From: array.View{Offset: offset, Stride: array.Pick(v.stride, axes)}, To: array.View{Stride: array.RowMajor(shape)},
	}.Run(context.Background())
}

// scattered reports whether the planes of v are interleaved so finely that reading one would touch
// most of the file.
func (v *volume) scattered(frame Layout) bool {
	const shortestRun = 256
	samples := array.Len(array.Pick(v.shape, frame.inner()))
	return slices.ContainsFunc(frame.outer(), func(axis int) bool {
		return v.shape[axis] > 1 && v.stride[axis] < min(shortestRun, samples)
	})
}

// rearrange moves v into scratch space, plane after plane. transform may be nil, and is otherwise
// applied along the readout.
func (v *volume) rearrange(ctx context.Context, frame Layout, scratch *array.Scratch, transform func([]complex128)) error {
	store, err := scratch.Store(array.Len(v.shape), array.Floating(true, v.double))
	if err != nil {
		return err
	}
	// Keeping the file's order inside each plane makes for the longest runs.
	inner := slices.SortedStableFunc(slices.Values(frame.inner()), func(a, b int) int { return cmp.Compare(v.stride[b], v.stride[a]) })
	stride := array.Strides(v.shape, append(frame.outer(), inner...))
	err = array.Copy{
		Shape: v.shape, Src: v.reader, Dst: store,
		From: array.View{Offset: v.offset, Stride: v.stride}, To: array.View{Stride: stride},
		Transform: transform, Axis: frame.Readout,
	}.Run(ctx)
	v.reader, v.offset, v.stride = store, 0, stride
	return err
}

// narrow keeps n positions along an axis.
func (v *volume) narrow(axis, first, n int) {
	v.offset += first * v.stride[axis]
	v.shape = slices.Clone(v.shape)
	v.shape[axis] = n
}

// storedPlanes reads planes as the file holds them, but masked.
type storedPlanes struct {
	frame Layout
	data  *volume
	masks []*volume
	// zeroIsMissing is set when a zero is not measured even where the masks allow it.
	zeroIsMissing bool
}

func (d *Dataset) openPlanes(ctx context.Context, src *source, frame Layout, like *Dataset) (*storedPlanes, error) {
	p := &storedPlanes{frame: frame, zeroIsMissing: src.fromScanner()}
	var err error
	if p.masks, err = d.openMasks(ctx, src, frame); err != nil {
		return nil, err
	}
	if p.data, err = d.files.openVolume(ctx, src.data); err != nil {
		return nil, err
	}
	if frame.Readout != none {
		if err := d.splitVolume(ctx, p, src, like); err != nil {
			return nil, err
		}
	}
	for _, v := range append([]*volume{p.data}, p.masks...) {
		if v.scattered(p.frame) {
			if err := v.rearrange(ctx, p.frame, &d.files.scratch, nil); err != nil {
				return nil, err
			}
		}
	}
	return p, nil
}

func (p *storedPlanes) size() kspace.Size { return p.frame.Size() }

func (p *storedPlanes) read(dst *kspace.Slice, plane int) error {
	index := p.frame.index(plane)
	if err := p.data.read(dst.Data, p.frame.inner(), index); err != nil || len(p.masks) == 0 {
		return err
	}
	measured := slices.Repeat([]bool{true}, dst.Size.Len())
	for _, mask := range p.masks {
		if err := p.restrict(measured, mask, index); err != nil {
			return err
		}
	}
	for coil := range dst.Coils {
		samples := dst.Coil(coil)
		for i, keep := range measured {
			if !keep {
				samples[i] = 0
			}
		}
	}
	if !p.zeroIsMissing {
		dst.Mask = measured
	}
	return nil
}

// restrict clears the positions at which a mask is zero for any coil.
func (p *storedPlanes) restrict(measured []bool, mask *volume, index []int) error {
	values := make([]complex128, array.Len(array.Pick(mask.shape, p.frame.inner())))
	if err := mask.read(values, p.frame.inner(), index); err != nil {
		return err
	}
	rows, cols, size := mask.shape[p.frame.Rows], mask.shape[p.frame.Cols], p.size()
	for coil := range slices.Chunk(values, rows*cols) {
		for row := range size.Rows {
			line := coil[min(row, rows-1)*cols:]
			for col := range size.Cols {
				if v := line[min(col, cols-1)]; v == 0 || !finite(v) {
					measured[row*size.Cols+col] = false
				}
			}
		}
	}
	return nil
}
