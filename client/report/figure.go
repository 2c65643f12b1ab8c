package report

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"slices"

	xdraw "golang.org/x/image/draw"
	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gomedium"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Panel is one picture of a figure. Title and Note are lines of text above it, and may be empty.
// A panel with no picture leaves its place blank.
type Panel struct {
	Title, Note string
	Picture     image.Image
}

// The layout of a figure, in pixels.
const (
	minCell   = 256
	gap       = 12
	titleSize = 17
	noteSize  = 14
	leading   = 6
)

// WriteFigure writes rows of panels as a PNG. Every picture is fitted to the cell of the largest,
// and small ones are enlarged without smoothing. A caption too long for its cell is set smaller.
func WriteFigure(w io.Writer, rows ...[]Panel) error {
	var cell image.Point
	columns, height := 0, gap
	for _, row := range rows {
		columns, height = max(columns, len(row)), height+captionHeight(row)+gap
		for _, panel := range row {
			if panel.Picture != nil {
				size := panel.Picture.Bounds().Size()
				cell = image.Pt(max(cell.X, size.X), max(cell.Y, size.Y))
			}
		}
	}
	if cell.X == 0 || cell.Y == 0 {
		return errors.New("a figure needs at least one picture")
	}
	cell = cell.Mul((minCell-1)/max(cell.X, cell.Y) + 1)
	canvas := image.NewRGBA(image.Rect(0, 0, gap+columns*(cell.X+gap), height+len(rows)*cell.Y))
	draw.Draw(canvas, canvas.Bounds(), image.White, image.Point{}, draw.Src)
	top := gap
	for _, row := range rows {
		for i, panel := range row {
			corner := image.Pt(gap+i*(cell.X+gap), top+captionHeight(row))
			if err := panel.draw(canvas, image.Rectangle{corner, corner.Add(cell)}, top); err != nil {
				return err
			}
		}
		top += captionHeight(row) + cell.Y + gap
	}
	return png.Encode(w, canvas)
}

func captionHeight(row []Panel) int {
	height := 0
	if slices.ContainsFunc(row, func(p Panel) bool { return p.Title != "" }) {
		height += titleSize + leading
	}
	if slices.ContainsFunc(row, func(p Panel) bool { return p.Note != "" }) {
		height += noteSize + leading
	}
	return height
}

// draw puts the picture in cell, and the caption between top and the cell.
func (p Panel) draw(canvas *image.RGBA, cell image.Rectangle, top int) error {
	if p.Picture != nil && !p.Picture.Bounds().Empty() {
		from := p.Picture.Bounds()
		size := image.Pt(cell.Dx(), from.Dy()*cell.Dx()/from.Dx())
		if size.Y > cell.Dy() {
			size = image.Pt(from.Dx()*cell.Dy()/from.Dy(), cell.Dy())
		}
		corner := cell.Min.Add(cell.Size().Sub(size).Div(2))
		xdraw.NearestNeighbor.Scale(canvas, image.Rectangle{corner, corner.Add(size)}, p.Picture, from, draw.Over, nil)
	}
	title, note := style{gomedium.TTF, titleSize, 0x10}, style{goregular.TTF, noteSize, 0x50}
	return errors.Join(
		title.centre(canvas, p.Title, cell, top+titleSize-1),
		note.centre(canvas, p.Note, cell, cell.Min.Y-leading-1))
}

type style struct {
	font []byte
	size float64
	ink  uint8
}

// centre sets one line of text on a baseline, in the middle of the cell's width.
func (s style) centre(canvas *image.RGBA, text string, cell image.Rectangle, baseline int) error {
	parsed, err := opentype.Parse(s.font)
	if err != nil {
		return err
	}
	for size := s.size; size >= 1; size-- {
		face, err := opentype.NewFace(parsed, &opentype.FaceOptions{Size: size, DPI: 72})
		if err != nil {
			return err
		}
		if width := font.MeasureString(face, text).Ceil(); width <= cell.Dx() {
			pen := font.Drawer{Dst: canvas, Src: image.NewUniform(color.Gray{Y: s.ink}), Face: face}
			pen.Dot = fixed.P(cell.Min.X+(cell.Dx()-width)/2, baseline)
			pen.DrawString(text)
			return nil
		}
	}
	return fmt.Errorf("the caption %q is too long to draw", text)
}

// Column is one reconstruction in a comparison.
type Column struct {
	Title, Note string
	KSpace      *kspace.Slice
}

// spectrumDecades is the range of k-space magnitudes that a comparison shows.
const spectrumDecades = 4.5

// WriteComparison writes the paper's comparison picture as a PNG: magnitude images side by side,
// each above its k-space on a log scale. The first column sets the grid, to which the others are
// padded or cropped, and the grey scale of both rows.
func WriteComparison(w io.Writer, columns ...Column) error {
	var images, spectra []Panel
	var size kspace.Size
	var imageWindow, spectrumWindow Window
	for i, column := range columns {
		if i == 0 {
			size = column.KSpace.Size
		}
		slice := column.KSpace.Resize(size)
		magnitude, spectrum := Magnitude(slice), LogSpectrum(slice)
		if i == 0 {
			peak := slices.Max(spectrum)
			imageWindow, spectrumWindow = Window{0, slices.Max(magnitude)}, Window{peak - spectrumDecades, peak}
		}
		images = append(images, Panel{column.Title, column.Note, Grey(magnitude, size, imageWindow)})
		spectra = append(spectra, Panel{Picture: Grey(spectrum, size, spectrumWindow)})
	}
	return WriteFigure(w, images, spectra)
}
