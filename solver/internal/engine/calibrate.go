package engine

import (
	"context"

	"github.com/offgrid-mri/offgrid/solver/internal/linalg"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// flat is the weight that leaves k-space alone. Its lifting holds the relations between coils.
var flat = []lift.Weight{func(_, _ float64) complex128 { return 1 }}

const (
	// calibrationSide limits the part of the centre that is used.
	calibrationSide = 64
	// calibrationFilter is enough for sensitivities, which are smooth.
	calibrationFilter = 5
)

// calibrateCoils returns the map of the relations between coils that the fully sampled centre shows,
// and the mean power in one of its channels. The power is zero if there is no such centre.
func calibrateCoils(ctx context.Context, p problem.Problem) (m lags, power float64, err error) {
	area := problem.Block(p.Data, p.Data.Sampling()).Around(p.DC, kspace.Size{Rows: calibrationSide, Cols: calibrationSide})
	if !area.Holds(p.DC) {
		return lags{}, 0, nil
	}
	b := cut(p.Data, p.DC, area).channels()
	filter := kspace.Size{Rows: min(calibrationFilter, b.Size.Rows/2), Cols: min(calibrationFilter, b.Size.Cols/2)}
	if filter.Rows < 2 || filter.Cols < 2 {
		return lags{}, 0, nil
	}
	gram, err := newExactGram(ctx, b, filter, flat, true)
	if err != nil || gram.mean == 0 {
		return lags{}, 0, err
	}
	work, inverse := linalg.NewWorkspace[float64](ctx, p.Threads), linalg.NewReal[float64](gram.real.Rows, gram.real.Cols)
	m, err = gram.edgeMap(work, inverse, calibrationEpsilon*gram.mean)
	return m, gram.mean, err
}
