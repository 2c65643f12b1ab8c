package edgeplot

import (
	"fmt"
	"image"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/offgrid-mri/offgrid/solver/edges"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// lowestExponent is where singular values that are zero, or nearly, are drawn.
const lowestExponent = -18

// Spectrum plots the singular values on a log scale, with those of the null space in red.
func Spectrum(result *edges.Result, size kspace.Size) (image.Image, error) {
	points := make(plotter.XYs, len(result.SingularValues))
	for i, v := range result.SingularValues {
		points[i] = plotter.XY{X: float64(i + 1), Y: max(math.Log10(v), lowestExponent)}
	}
	p := newPlot()
	rank := len(points) - result.Nullity
	for _, part := range []struct {
		name   string
		points plotter.XYs
		ink    color.Color
	}{
		{fmt.Sprintf("rank %d", rank), points[:rank], color.RGBA{0x1f, 0x4e, 0x8c, 0xff}},
		{fmt.Sprintf("null space %d", result.Nullity), points[rank:], color.RGBA{0xd6, 0x27, 0x28, 0xff}},
	} {
		dots, err := plotter.NewScatter(part.points)
		if err != nil {
			return nil, err
		}
		dots.GlyphStyle = draw.GlyphStyle{Color: part.ink, Radius: 2, Shape: draw.CircleGlyph{}}
		p.Add(dots)
		p.Legend.Add(part.name, dots)
	}
	p.X.Min, p.X.Max = 0, 1.03*float64(len(points))
	p.Y.Min, p.Y.Max = math.Floor(points[len(points)-1].Y-0.2), 0
	canvas := vgimg.NewWith(vgimg.UseWH(vg.Length(size.Cols), vg.Length(size.Rows)), vgimg.UseDPI(int(vg.Inch)))
	p.Draw(draw.Crop(draw.New(canvas), 2, -6, 2, -6))
	return canvas.Image(), nil
}

func newPlot() *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = "index", "singular value / largest"
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(roundCounts), plot.TickerFunc(decades)
	p.Legend.Left, p.Legend.XOffs, p.Legend.YOffs, p.Legend.Padding = true, 4, 6, 4
	for _, text := range []*draw.TextStyle{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle} {
		text.Font.Variant, text.Font.Size = "Sans", 13
	}
	return p
}

// roundCounts labels at most six multiples of 1, 2 or 5 times a power of ten.
func roundCounts(_, highest float64) []plot.Tick {
	step := 1.0
	for i := 0; highest/step >= 6; i++ {
		step *= [...]float64{2, 2.5, 2}[i%3]
	}
	var ticks []plot.Tick
	for count := 0.0; count <= highest; count += step {
		ticks = append(ticks, plot.Tick{Value: count, Label: fmt.Sprint(count)})
	}
	return ticks
}

// decades marks each power of ten on an axis of exponents, and labels at most seven.
func decades(lowest, _ float64) []plot.Tick {
	every := int(-lowest)/7 + 1
	ticks := []plot.Tick{{Value: 0, Label: "1"}}
	for exponent := -1; float64(exponent) >= lowest; exponent-- {
		tick := plot.Tick{Value: float64(exponent)}
		if exponent%every == 0 {
			tick.Label = fmt.Sprintf("1e%d", exponent)
		}
		ticks = append(ticks, tick)
	}
	return ticks
}
