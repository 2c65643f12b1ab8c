package linalg

import "github.com/offgrid-mri/offgrid/solver/internal/isa"

//go:generate go run ./generate

func kernelsFor[T Float](level isa.Level) *kernels[T] {
	var precisions []any
	switch level {
	case isa.AVX512:
		precisions = []any{&kernelsAVX512F32, &kernelsAVX512F64}
	case isa.AVX2:
		precisions = []any{&kernelsAVX2F32, &kernelsAVX2F64}
	}
	for _, table := range precisions {
		if k, ok := table.(*kernels[T]); ok {
			return k
		}
	}
	return goKernels[T]()
}
