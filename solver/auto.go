package solver

import (
	"math"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// minBlock is the side of the smallest fully sampled centre that shows any edges.
const minBlock = 5

// fullySampled is the size of the block that problem.Block locates.
func fullySampled(s kspace.Sampling) kspace.Size {
	if s.Pattern == kspace.Block {
		return s.Extent
	}
	return s.Calibration
}

// chooseMethod takes two-stage when the task is to extrapolate from a centre, which may be a disc, and
// IRLS when it is to fill gaps.
func chooseMethod(s kspace.Sampling, p Parameters) Method {
	block := fullySampled(s)
	isCentre := 5*block.Rows >= 3*s.Extent.Rows && 5*block.Cols >= 3*s.Extent.Cols
	isUsable := min(block.Rows, block.Cols) >= minBlock && block.Contains(p.Filter)
	if isCentre && isUsable && 2*s.Measured <= p.grid(s.Size).Len() {
		return TwoStage
	}
	return IRLS
}

// chooseFilter takes the largest filter that the samples determine well and that is cheap beside the rest
// of the method.
func chooseFilter(s kspace.Sampling, p Parameters) kspace.Size {
	switch {
	case p.Method == TwoStage:
		return halfOf(fullySampled(s), 49)
	case p.Method == WeightedTV && s.Pattern == kspace.Block:
		return halfOf(s.Extent, 35)
	case p.Method == WeightedTV:
		return halfOf(s.Extent, 21)
	case p.Method == ADMM:
		return halfOf(s.Extent, sideFor(s, 15))
	}
	return irlsFilter(s)
}

func irlsFilter(s kspace.Sampling) kspace.Size { return halfOf(s.Extent, sideFor(s, 25)) }

// sideFor shrinks the side that suits one coil of 200 samples a side. Side by side, coils then make a
// lifted matrix of about the same width.
func sideFor(s kspace.Sampling, side int) int {
	forGrid := min(side, max(max(s.Extent.Rows, s.Extent.Cols)*side/200, 11))
	forCoils := int(float64(side+1) / math.Sqrt(float64(s.Coils)))
	return max(min(forGrid, forCoils), 5) | 1
}

func halfOf(block kspace.Size, limit int) kspace.Size {
	return kspace.Size{Rows: min(block.Rows/2+block.Rows%2, limit), Cols: min(block.Cols/2+block.Cols%2, limit)}
}
