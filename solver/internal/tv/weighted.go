package tv

import (
	"context"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/internal/linalg"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

// minEpsilon keeps the Gram matrix well clear of its rounding errors.
const minEpsilon = 1e-10

// Weighted estimates an edge map with the problem's filter, and solves with it. The map comes from
// the samples themselves when they fill a block that can determine the filter, and otherwise from
// the centre of a plain solution.
func Weighted(ctx context.Context, p problem.Problem) (*problem.Solution, error) {
	source, block := p.Data, calibration(p)
	report, done := p.Report, 0.0
	if block == (rectangle{}) {
		const pilotShare = 0.4
		p.Report = func(fraction float64) { report(pilotShare * fraction) }
		pilot, err := Plain(ctx, p)
		if err != nil {
			return nil, err
		}
		source, block, done = pilot.Data, rectangle{size: p.Data.Size}, pilotShare
	}
	edgeMap, epsilon, err := estimateMap(ctx, p, source, block.around(p.DC, p.Filter))
	if err != nil {
		return nil, err
	}
	p.Report = func(fraction float64) { report(done + (1-done)*fraction) }
	solution, err := Solve(ctx, p, edgeMap)
	if err != nil {
		return nil, err
	}
	solution.Epsilon = epsilon
	return solution, nil
}

// rectangle is a part of the data's grid.
type rectangle struct {
	corner kspace.Point
	size   kspace.Size
}

// calibration returns the measured block if it gives an equation for each coefficient of the filter.
func calibration(p problem.Problem) rectangle {
	sampling, cols := p.Data.Sampling(), p.Data.Size.Cols
	if sampling.Pattern != kspace.Block || !sampling.Extent.Contains(p.Filter) {
		return rectangle{}
	}
	shifts := (sampling.Extent.Rows - p.Filter.Rows + 1) * (sampling.Extent.Cols - p.Filter.Cols + 1)
	if shifts*len(p.Weights) < p.Filter.Len() {
		return rectangle{}
	}
	corner := kspace.Point{Row: slices.Index(p.Data.Mask, true) / cols, Col: cols}
	for i, measured := range p.Data.Mask {
		if measured {
			corner.Col = min(corner.Col, i%cols)
		}
	}
	return rectangle{corner, sampling.Extent}
}

// around keeps the part nearest to DC that is three times the filter, which is sufficient.
func (r rectangle) around(dc kspace.Point, filter kspace.Size) rectangle {
	size := kspace.Size{Rows: min(r.size.Rows, 3*filter.Rows), Cols: min(r.size.Cols, 3*filter.Cols)}
	return rectangle{kspace.Point{
		Row: min(max(dc.Row-size.Rows/2, r.corner.Row), r.corner.Row+r.size.Rows-size.Rows),
		Col: min(max(dc.Col-size.Cols/2, r.corner.Col), r.corner.Col+r.size.Cols-size.Cols),
	}, size}
}

// estimateMap returns the sum of squares of (G + εI)⁻¹, where G is the Gram matrix of the block summed
// over the coils, and ε relative to its top eigenvalue. An oversized filter leaves the last quarter of
// the eigenvalues to the noise, so ε is the first of those.
func estimateMap(ctx context.Context, p problem.Problem, source *kspace.Slice, block rectangle) (trig.Polynomial, float64, error) {
	dc := kspace.Point{Row: p.DC.Row - block.corner.Row, Col: p.DC.Col - block.corner.Col}
	lifting, err := lift.New(block.size, 1, dc, p.Filter, p.Weights)
	if err != nil {
		return trig.Polynomial{}, 0, err
	}
	n, samples := p.Filter.Len(), kspace.New(block.size, 1)
	gram := linalg.NewComplex[float64](n, n)
	for coil := 0; coil < source.Coils && ctx.Err() == nil; coil++ {
		for row := range block.size.Rows {
			copy(samples.Data[row*block.size.Cols:][:block.size.Cols], source.Coil(coil)[(block.corner.Row+row)*source.Size.Cols+block.corner.Col:])
		}
		for i, v := range lifting.Gram(samples).RawCMatrix().Data {
			gram.Set(i/n, i%n, gram.At(i/n, i%n)+v)
		}
	}
	work := linalg.NewWorkspace[float64](ctx, p.Threads)
	values, _, err := work.Eigen(gram, 0)
	if err != nil || values[0] <= 0 { // a uniform image has no edges to spare
		return trig.Polynomial{}, 0, err
	}
	epsilon := max(minEpsilon, values[n*3/4]/values[0])
	gram.AddToDiagonal(epsilon * values[0])
	if err := work.InvertPositive(gram); err != nil {
		return trig.Polynomial{}, 0, err
	}
	return trig.SumOfSquares(p.Filter, gram.At), epsilon, nil
}
