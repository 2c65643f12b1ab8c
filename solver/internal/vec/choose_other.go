//go:build !amd64

package vec

import "github.com/offgrid-mri/offgrid/solver/internal/isa"

func kernelsFor(isa.Level) *kernelSet { return &kernelsGeneric }
