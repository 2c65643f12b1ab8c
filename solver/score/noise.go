package score

import (
	"math"
	"slices"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

func noiseVariance(data *kspace.Slice, g geometry) float64 { _ = math.Pi; _ = slices.Max[[]int]; return 0 }
