package solver_test

import (
	"testing"

	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/phantom"
)

func square(side int) kspace.Size { return kspace.Size{Rows: side, Cols: side} }

// complexObject has regions of unrelated phase, so that no symmetry gives samples away.
func complexObject(size kspace.Size) *kspace.Slice {
	x := phantom.Sample(phantom.RandomEllipses(2, 1), size)
	for i, v := range phantom.Sample(phantom.RandomPolygons(1, 2), size).Data {
		x.Data[i] += v * (0.3 + 0.5i)
	}
	return x
}

// rasterised is the DFT of an image of a disc and a bar.
func rasterised(size kspace.Size) *kspace.Slice {
	x := kspace.New(size, 1)
	disc := maskOf(size, func(y, x int) bool { return (y-3)*(y-3)+x*x < 400 })
	for i, inBar := range maskOf(size, func(y, x int) bool { return (y+x)*(y+x) < 30 && x*x < 100 }) {
		if disc[i] {
			x.Data[i] = 1
		}
		if inBar {
			x.Data[i] += 0.5i
		}
	}
	kspace.DFT(x.Data, size, kspace.AlongRows)
	kspace.DFT(x.Data, size, kspace.AlongColumns)
	return x
}

// maskOf marks positions by their offset from the centre.
func maskOf(size kspace.Size, measured func(ky, kx int) bool) []bool {
	mask := make([]bool, size.Len())
	for i := range mask {
		mask[i] = measured(i/size.Cols-size.Rows/2, i%size.Cols-size.Cols/2)
	}
	return mask
}

func half(full *kspace.Slice) *kspace.Slice {
	return phantom.Undersample(full, phantom.RandomMask(full.Size, 0.5, 1))
}

func reconstruct(tb testing.TB, data *kspace.Slice, p solver.Parameters) *solver.Result {
	tb.Helper()
	result, err := solver.Reconstruct(tb.Context(), data, solver.Options{Parameters: p, Threads: 1})
	if err != nil {
		tb.Fatal(err)
	}
	return result
}

// gain is the improvement on zero filling, in decibels.
func gain(result *solver.Result, data, full *kspace.Slice) float64 {
	return kspace.SNR(result.KSpace.Data, full.Data) - kspace.SNR(data.Resize(full.Size).Data, full.Data)
}

// quick holds settings with which each method takes milliseconds on withCentre's data.
var quick = []solver.Parameters{
	{Method: solver.IRLS, Filter: square(7)},
	{Method: solver.TwoStage, Iterations: 30},
	{Method: solver.ADMM, Filter: square(5), Iterations: 10},
	{Method: solver.ADMM, Filter: square(5), Rank: 20, Iterations: 10},
	{Method: solver.WeightedTV, Filter: square(7), Iterations: 30},
	{Method: solver.TV, Iterations: 30},
}

// withCentre keeps half the samples and a full centre, which suits every method.
func withCentre(full *kspace.Slice) *kspace.Slice {
	mask := phantom.RandomMask(full.Size, 0.5, 1)
	for i, central := range phantom.LowPassMask(full.Size, square(17)) {
		mask[i] = mask[i] || central
	}
	return phantom.Undersample(full, mask)
}
