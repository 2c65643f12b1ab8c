// Package montage draws a stack of images as one grey PNG, a row of pixels at a time.
package montage

import (
	"context"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Stack is Count row-major tiles of magnitudes, one after another, in the real parts of Samples.
type Stack struct {
	Samples array.Reader
	Count   int
	Size    kspace.Size
	// White is the magnitude that is drawn white. Zero is black.
	White float64
}

// Write draws the tiles in reading order on a nearly square grid. NaN is drawn as diagonal stripes.
func Write(ctx context.Context, w io.Writer, stack Stack) error {
	across := int(math.Ceil(math.Sqrt(float64(stack.Count))))
	p := &picture{
		ctx: ctx, stack: stack, across: across, y: -1,
		pixels: make([]uint8, across*stack.Size.Cols), line: make([]complex128, stack.Size.Cols),
	}
	if err := png.Encode(w, p); err != nil {
		return err
	}
	return p.err
}

// picture is an image.Image that holds only the row that the encoder is on.
type picture struct {
	ctx    context.Context
	stack  Stack
	across int
	y      int
	pixels []uint8
	line   []complex128
	err    error
}

func (p *picture) ColorModel() color.Model { return color.GrayModel }

func (p *picture) Bounds() image.Rectangle {
	return image.Rect(0, 0, len(p.pixels), (p.stack.Count+p.across-1)/p.across*p.stack.Size.Rows)
}

func (p *picture) At(x, y int) color.Color {
	if y != p.y && p.err == nil {
		p.y, p.err = y, p.load(y)
	}
	return color.Gray{Y: p.pixels[x]}
}

func (p *picture) load(y int) error {
	clear(p.pixels)
	size := p.stack.Size
	first := y / size.Rows * p.across
	for tile := first; tile < min(first+p.across, p.stack.Count); tile++ {
		if err := p.stack.Samples.Read(p.line, tile*size.Len()+y%size.Rows*size.Cols); err != nil {
			return err
		}
		pixels := p.pixels[(tile-first)*size.Cols:]
		for x, v := range p.line {
			switch {
			case math.IsNaN(real(v)):
				pixels[x] = uint8((x + y) / 4 % 2 * 255)
			case real(v) > 0:
				pixels[x] = uint8(min(real(v)/p.stack.White, 1)*255 + 0.5)
			}
		}
	}
	return p.ctx.Err()
}
