package fft

import "github.com/offgrid-mri/offgrid/solver/internal/isa"

func kernelsFor(level isa.Level) (*singleKernels, *doubleKernels) {
	switch level {
	case isa.AVX512:
		return &kernelsAVX512, &kernelsAVX2Double
	case isa.AVX2:
		return &kernelsAVX2, &kernelsAVX2Double
	default:
		return &kernelsGeneric, &kernelsGenericDouble
	}
}
