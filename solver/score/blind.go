package score

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Judge scores reconstructions of one slice with no reference. Scores can be compared only if they
// come from equal judges.
type Judge struct {
	Data *kspace.Slice
	// Noise is the variance of one complex sample, as the function Noise estimates it.
	Noise float64
	// Seed picks the held-out samples and the probe.
	Seed uint64
}

// Estimate is the quality of a reconstruction as judged from the measured samples alone.
type Estimate struct {
	// SNR is in decibels, and Energy is that of the measured samples.
	SNR, Energy float64
}

// probeSize is the amplitude of the probe, relative to the noise.
const probeSize = 0.3

// Score estimates the SNR of the result that the solver gave for these options. It solves once more,
// with the samples of HoldOut taken away and a faint random probe added to the rest.
//
// The error where k-space is not measured comes from how well the held samples are predicted. That
// cannot show how well the measured ones are denoised, so their error is Stein's unbiased risk
// estimate: the misfit, plus a charge for the share of the probe that came through (Ramani, Blu and
// Unser's Monte-Carlo SURE). The estimate ranks points well, but its level can be off by several
// decibels, most of all when extrapolating.
func (j Judge) Score(ctx context.Context, result *solver.Result, options solver.Options) (Estimate, error) {
	measured := j.Data.Resize(result.KSpace.Size)
	g := newGeometry(measured)
	held := g.holdOut(j.Seed)
	onInput := (&kspace.Slice{Size: g.size, Mask: held}).Resize(j.Data.Size).Mask
	training := perturb(j.Data, onInput, probeSize*math.Sqrt(j.Noise), j.Seed)
	options.Method = result.Used.Method
	options.Filter = fitFilter(options.Parameters, j.Data.Sampling(), training.Sampling())
	second, err := solver.Reconstruct(ctx, training, options)
	if err != nil {
		return Estimate{}, err
	}
	training, weights := training.Resize(g.size), g.weights(held)
	var signal, misfit, response, probed, missed, unmeasured float64
	for i, b := range measured.Data {
		at := i % len(held)
		if !g.measured[at] {
			continue
		}
		signal, misfit = signal+abs2(b), misfit+abs2(result.KSpace.Data[i]-b)
		if held[at] {
			missed, unmeasured = missed+weights[at]*abs2(second.KSpace.Data[i]-b), unmeasured+weights[at]
		} else {
			probe, change := training.Data[i]-b, second.KSpace.Data[i]-result.KSpace.Data[i]
			response, probed = response+real(probe)*real(change)+imag(probe)*imag(change), probed+abs2(probe)
		}
	}
	count := float64(g.sampling.Measured * measured.Coils)
	// Both sums compare with noisy samples, whose own noise is no error of the result's.
	own := j.Noise * (count + unmeasured)
	risk := misfit + missed - own
	if probed > 0 {
		risk += 2 * j.Noise * count * response / probed
	}
	// The difference can come out negative. This keeps it positive, and keeps its order.
	return Estimate{decibels(signal, (risk+math.Hypot(risk, own/4))/2), signal}, nil
}

// fitFilter shrinks a filter along with the block that its method finds the edges from. What such a
// filter can do depends on its share of the block, so the largest would otherwise be judged unfairly.
func fitFilter(p solver.Parameters, before, after kspace.Sampling) kspace.Size {
	from, to := before.Calibration, after.Calibration
	if before.Pattern == kspace.Block {
		from, to = before.Extent, after.Extent
	}
	if p.Filter.IsZero() || p.Method != solver.TwoStage && p.Method != solver.WeightedTV || from.IsZero() || !from.Contains(p.Filter) {
		return p.Filter
	}
	scale := func(side, from, to int) int { return max(1, min(side, (side*to+from/2)/from)) }
	return kspace.Size{Rows: scale(p.Filter.Rows, from.Rows, to.Rows), Cols: scale(p.Filter.Cols, from.Cols, to.Cols)}
}

// perturb returns data without the held positions, and with a seeded probe on the rest.
func perturb(data *kspace.Slice, held []bool, amplitude float64, seed uint64) *kspace.Slice {
	out, measured := kspace.New(data.Size, data.Coils), data.Measured()
	out.Mask = make([]bool, len(held))
	random := rand.New(rand.NewPCG(seed, 0x70726f62))
	for i, v := range data.Data {
		if at := i % len(held); measured[at] && !held[at] {
			out.Mask[at], out.Data[i] = true, v+complex(amplitude, 0)*[4]complex128{1, 1i, -1, -1i}[random.IntN(4)]
		}
	}
	return out
}

// Memory estimates the peak, in bytes, of running a plan and scoring its result.
func Memory(sampling kspace.Sampling, plan solver.Plan) int64 {
	peak := plan.Memory
	if pilot, err := solver.NewPlan(sampling, pilotParameters); err == nil && sampling.Pattern == kspace.Scattered {
		peak = max(peak, pilot.Memory)
	}
	return peak + int64(sampling.Coils)*16*int64(3*plan.Size.Len()+sampling.Size.Len())
}
