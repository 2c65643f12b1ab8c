//go:build peers

package fft

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/offgrid-mri/offgrid/solver/internal/fft/fftw"
	"github.com/offgrid-mri/offgrid/solver/internal/isa"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
)

// BenchmarkAgainstFFTW reports FFTW's time over ours, so more is better. FFTW gets the faster of
// its in-place and out-of-place plans, and whatever instructions it was built for. The ratios are
// for ToImage and FromImage against one transform, and for AddNormal with a real weight against
// two, with no charge to FFTW for the pointwise work. FFTW's images are in natural order; ours are not.
//
//	CGO_ENABLED=1 go test -tags peers -run '^$' -bench FFTW ./solver/internal/fft
func BenchmarkAgainstFFTW(b *testing.B) {
	sizes := [][2]int{{80, 80}, {256, 192}, {240, 240}, {320, 320}, {720, 384}, {512, 512}, {768, 768}, {1024, 1024}, {2048, 2048}}
	for _, threads := range slices.Compact([]int{1, runtime.GOMAXPROCS(0)}) {
		for _, size := range sizes {
			for _, level := range isa.Available()[1:] {
				b.Run(fmt.Sprintf("%dx%d/threads=%d/%v", size[0], size[1], threads, level), func(b *testing.B) {
					defer isa.Use(level)()
					compareWithFFTW(b, NewPlan(size[0], size[1], threads))
				})
			}
		}
	}
}

func compareWithFFTW(b *testing.B, p *Plan) {
	apart, inPlace := fftw.NewPlan(p.rows, p.cols, p.threads, false), fftw.NewPlan(p.rows, p.cols, p.threads, true)
	defer apart.Close()
	defer inPlace.Close()
	r, src, dst, weights := rand.New(rand.NewPCG(1, 1)), vec.New(p.Len()), vec.New(p.Len()), vec.New(p.Len())
	for i := range p.Len() {
		src.Set(i, complex(r.NormFloat64(), r.NormFloat64()))
		weights.Set(i, complex(r.Float64(), r.Float64()))
		apart.In[i] = complex64(src.At(i))
	}
	p.ToImage(dst, src, Weight{})
	apart.Execute()
	for i := range p.Len() {
		row, col := p.Pixel(i)
		if d := complex64(dst.At(i)) - apart.Out[row*p.cols+col]; real(d)*real(d)+imag(d)*imag(d) > 1e-10*float32(p.Len()) {
			b.Fatalf("pixel (%d, %d) differs from FFTW's by %v", row, col, d)
		}
	}

	var theirs, theirsInPlace, to, from, normal stopwatch
	for b.Loop() {
		copy(inPlace.In, apart.In)
		theirsInPlace.time(inPlace.Execute)
		theirs.time(apart.Execute)
		to.time(func() { p.ToImage(dst, src, Weight{}) })
		from.time(func() { p.FromImage(dst, src, Weight{}) })
		normal.time(func() { p.AddNormal(dst, src, Weight{Re: weights.Re}, weights.Im) })
	}
	peer := min(theirs.median(), theirsInPlace.median())
	b.ReportMetric(to.median(), "ns/op")
	b.ReportMetric(peer/to.median(), "x-ToImage")
	b.ReportMetric(peer/from.median(), "x-FromImage")
	b.ReportMetric(2*peer/normal.median(), "x-AddNormal")
}

// A stopwatch collects the times of one contender, whose turns alternate with the others'.
type stopwatch []time.Duration

// time runs f once to warm the caches and wake the threads, then times a few runs.
func (s *stopwatch) time(f func()) {
	f()
	for range 3 {
		start := time.Now()
		f()
		*s = append(*s, time.Since(start))
	}
}

func (s *stopwatch) median() float64 {
	slices.Sort(*s)
	return float64((*s)[len(*s)/2])
}
