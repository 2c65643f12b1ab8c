package edges

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/offgrid-mri/offgrid/solver/coil"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// maxCoils is the number of virtual coils that are stacked. The rest add time and mostly noise.
const maxCoils = 4

// block is a fully sampled rectangle. DC need not be at its centre, or even inside it.
type block struct {
	*kspace.Slice
	dc    kspace.Point
	notes []string
}

// cutBlock copies samples of the given size from around DC, scaled so that the largest is 1.
func cutBlock(data *kspace.Slice, sampling kspace.Sampling, size kspace.Size) (block, error) {
	available, centre := fullySampled(sampling), data.Size.Centre()
	corner := kspace.Point{Row: centre.Row - available.Rows/2, Col: centre.Col - available.Cols/2}
	measured := data.Measured()
	if sampling.Pattern == kspace.Block {
		corner = firstMeasured(measured, data.Size)
	}
	b := block{Slice: &kspace.Slice{Size: data.Size, Coils: data.Coils, Data: data.Data, Mask: measured}, dc: centre}
	b = b.window(corner, available)
	b.normalise()
	if echo := b.echo(); echo != b.dc {
		b.notes = append(b.notes, fmt.Sprintf("the echo peaks %d rows and %d columns from the centre, and is taken as DC",
			echo.Row-b.dc.Row, echo.Col-b.dc.Col))
		b.dc = echo
	}
	b = b.crop(size)
	if missing := b.Size.Len() - b.Sampling().Measured; data.Mask != nil && missing > 0 && sampling.Pattern != kspace.Empty {
		b.notes = append(b.notes, fmt.Sprintf("%d unmeasured samples inside the block are taken as zero", missing))
	}
	b.normalise()
	if b.Coils <= maxCoils || b.isFlat() {
		return b, nil
	}
	signal := coil.NewCovariance(b.Coils)
	signal.Add(b.Data)
	mixing, _, err := coil.Identity(b.Coils).Compress(signal, maxCoils)
	if err != nil {
		return block{}, err
	}
	b.Slice = mixing.Forward.Apply(b.Slice)
	return b, nil
}

// firstMeasured returns the lowest row and the lowest column that hold a sample.
func firstMeasured(measured []bool, size kspace.Size) kspace.Point {
	first := kspace.Point{Row: size.Rows, Col: size.Cols}
	for i, is := range measured {
		if is {
			first = kspace.Point{Row: min(first.Row, i/size.Cols), Col: min(first.Col, i%size.Cols)}
		}
	}
	return first
}

// window copies a part of the block, with zeros where it is not measured.
func (b block) window(corner kspace.Point, size kspace.Size) block {
	out := block{kspace.New(size, b.Coils), kspace.Point{Row: b.dc.Row - corner.Row, Col: b.dc.Col - corner.Col}, b.notes}
	out.Mask = make([]bool, size.Len())
	for i := range out.Mask {
		source := (corner.Row+i/size.Cols)*b.Size.Cols + corner.Col + i%size.Cols
		if out.Mask[i] = b.Mask[source]; out.Mask[i] {
			for coil := range b.Coils {
				out.Coil(coil)[i] = b.Coil(coil)[source]
			}
		}
	}
	return out
}

// crop copies the part of the given size that is as nearly centred on DC as the block allows.
func (b block) crop(size kspace.Size) block {
	start := func(dc, n, limit int) int { return min(max(dc-n/2, 0), limit-n) }
	return b.window(kspace.Point{Row: start(b.dc.Row, size.Rows, b.Size.Rows), Col: start(b.dc.Col, size.Cols, b.Size.Cols)}, size)
}

func (b block) normalise() {
	var largest float64
	for _, v := range b.Data {
		largest = max(largest, math.Abs(real(v)), math.Abs(imag(v)))
	}
	for i, v := range b.Data {
		if v != 0 {
			b.Data[i] = complex(real(v)/largest, imag(v)/largest)
		}
	}
}

// isFlat reports whether there is nothing but DC, where every weight vanishes.
func (b block) isFlat() bool {
	for i, v := range b.Data {
		position := kspace.Point{Row: i % b.Size.Len() / b.Size.Cols, Col: i % b.Size.Cols}
		if position != b.dc && cmplx.Abs(v) > roundingLevel {
			return false
		}
	}
	return true
}

// echo returns the peak of the samples if their energy gathers around it, well away from DC, and
// otherwise DC. A peak a sample or two off, or one of a symmetric pair, can be the object's own.
func (b block) echo() kspace.Point {
	const slack = 2.5
	var peak, centroid complex128 // column + j·row
	var highest, total float64
	for i := range b.Size.Len() {
		var energy float64
		for coil := range b.Coils {
			energy += real(b.Coil(coil)[i] * cmplx.Conj(b.Coil(coil)[i]))
		}
		position := complex(float64(i%b.Size.Cols), float64(i/b.Size.Cols))
		if energy > highest {
			peak, highest = position, energy
		}
		centroid, total = centroid+complex(energy*energy, 0)*position, total+energy*energy
	}
	offset := cmplx.Abs(peak - complex(float64(b.dc.Col), float64(b.dc.Row)))
	if total == 0 || offset < slack || cmplx.Abs(centroid/complex(total, 0)-peak) > offset/2 {
		return b.dc
	}
	return kspace.Point{Row: int(imag(peak)), Col: int(real(peak))}
}
