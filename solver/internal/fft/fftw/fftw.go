//go:build peers

// Package fftw calls FFTW, for benchmarks to compare against. It needs cgo and libfftw3-dev, and is
// no part of the product.
package fftw

// #cgo LDFLAGS: -lfftw3f_threads -lfftw3f -lm
// #include <fftw3.h>
import "C"

import "unsafe"

func init() { C.fftwf_init_threads() }

// A Plan is a 2-D inverse transform of interleaved single-precision numbers, planned
// with FFTW_MEASURE. Plans must be made and closed by one goroutine at a time.
type Plan struct {
	// In and Out are row-major. They are valid until Close.
	In, Out []complex64
	plan    C.fftwf_plan
}

// NewPlan measures a plan. In place, Out is In.
func NewPlan(rows, cols, threads int, inPlace bool) *Plan {
	in := C.fftwf_alloc_complex(C.size_t(rows * cols))
	out := in
	if !inPlace {
		out = C.fftwf_alloc_complex(C.size_t(rows * cols))
	}
	C.fftwf_plan_with_nthreads(C.int(threads))
	return &Plan{
		In:   unsafe.Slice((*complex64)(unsafe.Pointer(in)), rows*cols),
		Out:  unsafe.Slice((*complex64)(unsafe.Pointer(out)), rows*cols),
		plan: C.fftwf_plan_dft_2d(C.int(rows), C.int(cols), in, out, C.FFTW_BACKWARD, C.FFTW_MEASURE),
	}
}

// Execute transforms In into Out.
func (p *Plan) Execute() { C.fftwf_execute(p.plan) }

// Close frees the plan and its arrays.
func (p *Plan) Close() {
	C.fftwf_destroy_plan(p.plan)
	if &p.Out[0] != &p.In[0] {
		C.fftwf_free(unsafe.Pointer(&p.Out[0]))
	}
	C.fftwf_free(unsafe.Pointer(&p.In[0]))
}
