package engine

import (
	"github.com/offgrid-mri/offgrid/solver/internal/linalg"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// Bytes of one point in a real plane, a vector and a double-precision slice.
const (
	planeBytes  = 4
	vectorBytes = 8
	sampleBytes = 16
)

// systemMemory counts a system's vectors and two plans.
func systemMemory(grid kspace.Size, coils int) int64 {
	return int64(grid.Len()) * int64(coils*(4*vectorBytes+2*planeBytes)+2*vectorBytes)
}

// jointMemory counts joint terms and their scratch space.
func jointMemory(grid kspace.Size, coils, terms int) int64 {
	return int64(grid.Len()) * int64(terms*(coils*(coils+1)*vectorBytes+planeBytes)+2*coils*vectorBytes)
}

func samplesMemory(s kspace.Sampling) int64 {
	return int64(s.Measured) * int64(s.Coils+1) * sampleBytes
}

// gramMemory counts an exact Gram matrix: its real form, and either its complex form or the inverse's work.
func gramMemory(n int) int64 { return 2 * linalg.ComplexBytes[float64](n, n) }

// IRLSMemory estimates the peak of IRLS in bytes, without the problem's data and the solution.
func IRLSMemory(s kspace.Sampling, size, filter kspace.Size, model lift.Model) int64 {
	weights := len(model.Weights())
	grid, side := irlsGrid(size, size.Centre(), filter), 2*s.Coils*filter.Cols
	bytes := systemMemory(grid, s.Coils) + 2*int64(grid.Len()*s.Coils)*vectorBytes + 2*samplesMemory(s)
	bytes += 4 * linalg.ComplexBytes[float64](side, side*(filter.Rows+2))
	if model.Order() > 1 { // the piecewise constant start
		bytes += IRLSMemory(s, size, filter, lift.Constant)
	}
	if model == lift.Constant && goodSize(size.Rows, size.Cols) == size { // the model on the pixels
		bytes += systemMemory(size, s.Coils) + 3*int64(size.Len()*s.Coils)*vectorBytes + samplesMemory(s)
	}
	if s.Coils > 1 {
		bytes += gramMemory(2 * s.Coils * calibrationFilter * calibrationFilter)
		weights++
	}
	return bytes + jointMemory(grid, s.Coils, weights)
}

// TwoStageMemory is IRLSMemory for TwoStage. It allows for sharp edges, which take the finest grid.
func TwoStageMemory(s kspace.Sampling, size, filter kspace.Size, weights int) int64 {
	parallel := s.Coils > 1 && s.Pattern != kspace.Block
	grids := twoStageGrids(size, parallel)
	finest := grids[len(grids)-1]
	solve := systemMemory(finest, s.Coils) + int64(finest.Len()*(weights+1))*planeBytes
	if parallel {
		solve += jointMemory(grids[0], s.Coils, 1) + gramMemory(2*s.Coils*calibrationFilter*calibrationFilter)
	}
	return max(solve, gramMemory(filter.Len())+systemMemory(grids[0], s.Coils)) + 2*samplesMemory(s)
}
