package vec

import "github.com/offgrid-mri/offgrid/solver/internal/isa"

func kernelsFor(level isa.Level) *kernelSet {
	return [...]*kernelSet{isa.Generic: &kernelsGeneric, isa.AVX2: &kernelsAVX2, isa.AVX512: &kernelsAVX512}[level]
}
