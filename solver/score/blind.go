package score

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Estimate is the quality of a reconstruction as judged from the measured samples alone.
type Estimate struct {
	// SNR is in decibels, and Energy is that of the measured samples.
	SNR, Energy float64
}

// probeSize is the amplitude of the probe, relative to the noise.
const probeSize = 0.3

// Blind estimates the SNR of result, which the solver gave for data and options, with no reference.
// It costs one more reconstruction.
func Blind(ctx context.Context, data *kspace.Slice, result *solver.Result, options solver.Options, seed uint64) (Estimate, error) {
	measured := data.Resize(result.KSpace.Size)
	g := newGeometry(measured)
	held := HoldOut(measured, seed)
	variance, _ := noiseVariance(measured, g)
	amplitude := probeSize * math.Sqrt(variance)
	training := perturb(data, (&kspace.Slice{Size: g.size, Mask: held}).Resize(data.Size).Mask, amplitude, seed)
	options.Method = result.Used.Method
	second, err := solver.Reconstruct(ctx, training, options)
	if err != nil {
		return Estimate{}, err
	}
	training, weights := training.Resize(g.size), g.weights(held)
	var signal, misfit, response, probed, missed, standsFor float64
	for i, b := range measured.Data {
		at := i % len(held)
		if !g.measured[at] {
			continue
		}
		signal, misfit = signal+abs2(b), misfit+abs2(result.KSpace.Data[i]-b)
		if held[at] {
			missed, standsFor = missed+weights[at]*abs2(second.KSpace.Data[i]-b), standsFor+weights[at]
		} else {
			probe, change := training.Data[i]-b, second.KSpace.Data[i]-result.KSpace.Data[i]
			response, probed = response+real(probe)*real(change)+imag(probe)*imag(change), probed+abs2(probe)
		}
	}
	count := float64(g.sampling.Measured * data.Coils)
	total, known := misfit+missed, variance*(count+standsFor)
	if probed > 0 {
		total += 2 * variance * count * response / probed
	}
	if math.IsNaN(total) {
		return Estimate{}, errors.New("the reconstruction is not finite")
	}
	return Estimate{decibels(signal, (total-known+math.Hypot(total-known, known/20))/2), signal}, nil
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

// Memory estimates the bytes that scoring a plan's result takes beyond the plan's own.
func Memory(sampling kspace.Sampling, plan solver.Plan) int64 {
	return int64(sampling.Coils) * 16 * int64(3*plan.Size.Len()+sampling.Size.Len())
}
