package solver

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/admm"
	"github.com/offgrid-mri/offgrid/solver/internal/engine"
	"github.com/offgrid-mri/offgrid/solver/internal/problem"
	"github.com/offgrid-mri/offgrid/solver/internal/tv"
)

func solve(ctx context.Context, method Method, p problem.Problem) (*problem.Solution, error) {
	switch method {
	case IRLS:
		return engine.IRLS(ctx, p)
	case TwoStage:
		return engine.TwoStage(ctx, p)
	case ADMM:
		return solveADMM(ctx, p)
	}
	p.Lambda = cmp.Or(p.Lambda, math.Inf(1))
	if method == TV {
		return tv.Plain(ctx, p)
	}
	return tv.Weighted(ctx, p)
}

// solveADMM starts from zero filling, as the paper does, when the rank is given. Otherwise it starts from
// IRLS, whose estimate reveals the rank in far fewer steps.
func solveADMM(ctx context.Context, p problem.Problem) (*problem.Solution, error) {
	const startShare = 0.05
	p.Lambda = cmp.Or(p.Lambda, math.Inf(1))
	start, err := problem.Share(p.Memo, fmt.Sprint("admm", p.Filter, p.Rank == 0), func() (*admm.Start, error) {
		if p.Rank > 0 {
			return admm.Prepare(ctx, p, nil)
		}
		pilot := p.Phase(0, startShare)
		pilot.Filter, pilot.Lambda, pilot.Iterations = irlsFilter(p.Data.Sampling()), math.Inf(1), 0
		estimate, err := engine.IRLS(ctx, pilot)
		if err != nil {
			return nil, err
		}
		return admm.Prepare(ctx, p, estimate.Data)
	})
	if err != nil {
		return nil, err
	}
	solution, err := admm.SolveFrom(ctx, p.Phase(startShare, 1), start)
	return &solution, err
}
