//go:build !amd64

package fft

import "github.com/offgrid-mri/offgrid/solver/internal/isa"

func kernelsFor(isa.Level) (*singleKernels, *doubleKernels) {
	return &kernelsGeneric, &kernelsGenericDouble
}
