package solver

import (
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
	}
	const pilotShare = 0.05
	var err error
	if p.Lambda, err = chooseLambda(ctx, p.Phase(0, pilotShare)); err != nil {
		return nil, err
	}
	run := map[Method]func(context.Context, problem.Problem) (*problem.Solution, error){ADMM: solveADMM, TV: tv.Plain, WeightedTV: tv.Weighted}
	solution, err := run[method](ctx, p.Phase(pilotShare, 1))
	if err != nil {
		return nil, err
	}
	solution.Lambda = p.Lambda
	return solution, nil
}

// pilot runs IRLS with its own defaults, for a method that has no estimate of its own to go by.
func pilot(ctx context.Context, p problem.Problem, lambda float64) (*problem.Solution, error) {
	p.Filter, p.Lambda, p.Iterations = irlsFilter(p.Data.Sampling()), lambda, 0
	return engine.IRLS(ctx, p)
}

// chooseLambda borrows IRLS's choice, since λ means the same in every method. A large one says more about
// the limits of IRLS than about noise, and would keep an exact method from being exact.
func chooseLambda(ctx context.Context, p problem.Problem) (float64, error) {
	const noiseFree = 100
	if p.Lambda != 0 {
		return p.Lambda, nil
	}
	estimate, err := pilot(ctx, p, 0)
	if err != nil || estimate.Lambda > noiseFree {
		return math.Inf(1), err
	}
	return estimate.Lambda, nil
}

// solveADMM starts from zero filling, as the paper does, when the rank is given. Otherwise it starts from
// IRLS, whose estimate reveals the rank in far fewer steps.
func solveADMM(ctx context.Context, p problem.Problem) (*problem.Solution, error) {
	const startShare = 0.05
	start, err := problem.Share(p.Memo, fmt.Sprint("admm", p.Filter, p.Rank == 0), func() (*admm.Start, error) {
		if p.Rank > 0 {
			return admm.Prepare(ctx, p, nil)
		}
		estimate, err := pilot(ctx, p.Phase(0, startShare), math.Inf(1))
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
