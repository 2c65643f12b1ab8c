package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// TwoStage finds the edges from the fully sampled centre alone, and then solves for the image. Coils
// share their edges. If they have samples outside the centre, the relations between them count too.
//
// A first solve on a coarse grid shows whether the edges are sharp. If so, only the grid limits the
// result, and the solve moves on to finer ones. If not, it is repeated on the same grid. Either way each
// estimate sharpens the map for the next.
func TwoStage(ctx context.Context, p problem.Problem) (*problem.Solution, error) {
	sampling := p.Data.Sampling()
	if sampling.Pattern == kspace.Block && sampling.Measured < sampling.Extent.Len() {
		var err error
		if p.Data, err = fillHoles(ctx, p, problem.Block(p.Data, sampling)); err != nil {
			return nil, err
		}
	}
	t := &twoStage{
		ctx: ctx, problem: p, data: measured(p.Data, p.DC), steps: cmp.Or(p.Iterations, defaultSteps),
		area:     problem.Block(p.Data, sampling).Around(p.DC, gramArea(p.Filter)),
		parallel: p.Data.Coils > 1 && sampling.Pattern != kspace.Block,
	}
	t.weights = scaled(p.Weights, float64(max(t.area.Size.Rows, t.area.Size.Cols))/2)
	span := kspace.Size{Rows: 2 * max(p.DC.Row, p.Data.Size.Rows-p.DC.Row), Cols: 2 * max(p.DC.Col, p.Data.Size.Cols-p.DC.Col)}
	t.grids = twoStageGrids(span, t.parallel)
	first, err := problem.Share(p.Memo, fmt.Sprint("two-stage", p.Filter, t.steps), t.findEdges)
	if err != nil {
		return nil, err
	}
	return t.recover(first)
}

// fillHoles returns the data with the few samples that their block lacks filled in by IRLS, because a
// single wrong sample hides the null space of the Gram matrix.
func fillHoles(ctx context.Context, p problem.Problem, area kspace.Rectangle) (*kspace.Slice, error) {
	if !area.Holds(p.DC) {
		return p.Data, nil
	}
	const side = 17
	data, b := p.Data.Clone(), cut(p.Data, p.DC, area)
	at := func(i int) int {
		return (area.Corner.Row+i/area.Size.Cols)*data.Size.Cols + area.Corner.Col + i%area.Size.Cols
	}
	for i := range b.Mask {
		data.Mask[at(i)] = true
	}
	filter := kspace.Size{Rows: min(p.Filter.Rows, side), Cols: min(p.Filter.Cols, side)}
	for c := range data.Coils {
		filled, err := IRLS(ctx, problem.Problem{
			Data: &kspace.Slice{Size: b.Size, Coils: 1, Data: b.Coil(c), Mask: b.Mask},
			DC:   b.dc, Model: p.Model, Weights: p.Weights, Filter: filter, Lambda: math.Inf(1), Threads: p.Threads, Report: func(float64) {},
		})
		if err != nil {
			return nil, err
		}
		for i, v := range filled.Data.Data {
			if !b.Mask[i] {
				data.Coil(c)[at(i)] = v
			}
		}
	}
	return data, nil
}

// gramArea limits the block. Samples further out add time and little else.
func gramArea(filter kspace.Size) kspace.Size {
	return kspace.Size{Rows: 4 * filter.Rows, Cols: 4 * filter.Cols}
}

// twoStageGrids lists the working grids, from coarse to fine.
func twoStageGrids(output kspace.Size, parallel bool) []kspace.Size {
	const maxSide, minSide = 2048, 128
	var grids []kspace.Size
	for _, factor := range []float64{1.25, 2, 3} {
		side := func(n int) int { return int(factor * float64(max(n, minSide))) }
		grid := goodSize(side(output.Rows), side(output.Cols))
		if len(grids) > 0 && (parallel || grid.Len() > maxSide*maxSide) {
			break
		}
		grids = append(grids, grid)
	}
	return grids
}

type twoStage struct {
	ctx      context.Context
	problem  problem.Problem
	data     samples
	area     kspace.Rectangle
	weights  []lift.Weight
	grids    []kspace.Size
	parallel bool // whether the coils' relations are used
	steps    int  // the limit for each solve
}

// newSystem returns the least-squares problem on one grid. The edge map has a mean of 1.
func (t *twoStage) newSystem(size kspace.Size, e *edges) *system {
	s := newSystem(t.ctx, newGrid(size, t.problem.Data.Coils, t.problem.Threads))
	s.terms = []*term{s.newTerm(t.weights, nil)}
	s.setMap(s.terms[0], e.edgeMap, 1/e.edgeMap.mean(0))
	if e.coilMap.channels > 0 {
		s.terms = append(s.terms, s.newTerm(flat, s.newJoint()))
		s.setMap(s.terms[1], e.coilMap, 1/(float64(s.coils)*e.edgeMap.mean(0)))
	}
	return s
}

func (t *twoStage) recover(e *edges) (*problem.Solution, error) {
	p := t.problem
	out := &problem.Solution{Iterations: e.steps, Epsilon: e.epsilon}
	var weight float64
	out.Lambda, weight = dataWeight(p.Lambda, e.noiseWeight(), e.penalty)
	grids, solves, floor := t.grids[:1], 1+refinements, refineFloor
	if e.widths.sharp(1) >= sharpShare {
		grids, solves, floor = t.grids, 1, fineFloor
	}
	var s *system
	var blur edgeBlur
	previous, x := &grid{size: grids[0], coils: p.Data.Coils}, e.x
	for level, size := range grids {
		s = t.newSystem(size, e)
		s.transfer(s.x, previous, x)
		blur = edgeBlur{size, e.widths.decay(float64(size.Rows) / float64(grids[0].Rows))}
		data := blur.apply(t.data)
		for solve := range solves {
			if solve > 0 || level > 0 {
				s.setMap(s.terms[0], e.edgeMap, 1/e.edgeMap.mean(0))
				s.sharpen(s.terms[0], s.gaussian(refineBlur, grids[0].Rows, grids[0].Cols), floor)
			}
			start, end := share(grids, level, solve, solves)
			var err error
			out.Converged, err = s.solve(data, weight, effort{t.steps, stepTolerance, p.Phase(edgesShare, 1).Phase(start, end).Report})
			if err != nil {
				return nil, err
			}
		}
		previous, x = s.grid, s.x
		out.Iterations += s.steps
	}
	out.Data, out.Grid = s.extract(s.x, p.Data.Size, p.DC), s.size
	blur.undo(out.Data, p.DC)
	return out, nil
}

// share returns the part of the work that one solve stands for.
func share(grids []kspace.Size, level, solve, solves int) (start, end float64) {
	var before, total float64
	for i, size := range grids {
		if total += float64(size.Len()); i < level {
			before = total
		}
	}
	each := float64(grids[level].Len()) / float64(solves)
	return (before + float64(solve)*each) / total, (before + float64(solve+1)*each) / total
}

// edgeBlur is what a grid does to a sharp edge.
//
// Near an edge the map grows as the square of the distance d, and the best derivative that the grid can
// hold falls off as 1/d². Such tails damp the spectrum by exp(−c·|k|), an error that halves only when
// the grid doubles. Damping the samples alike before the solve, and undoing it afterwards, removes most
// of it.
type edgeBlur struct {
	grid  kspace.Size
	decay float64
}

func (b edgeBlur) at(ky, kx int) complex128 {
	y, x := float64(ky)/float64(b.grid.Rows), float64(kx)/float64(b.grid.Cols)
	return complex(math.Exp(-b.decay*math.Sqrt(y*y+x*x)), 0)
}

func (b edgeBlur) apply(data samples) samples {
	out, coils := samples{data.at, make([]complex128, len(data.values))}, len(data.values)/len(data.at)
	for i, v := range data.values {
		out.values[i] = v * b.at(data.at[i/coils].Row, data.at[i/coils].Col)
	}
	return out
}

func (b edgeBlur) undo(x *kspace.Slice, dc kspace.Point) {
	for i := range x.Size.Len() {
		gain := 1 / b.at(i/x.Size.Cols-dc.Row, i%x.Size.Cols-dc.Col)
		for c := range x.Coils {
			x.Coil(c)[i] *= gain
		}
	}
}
