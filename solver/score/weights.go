package score

import (
	"math"
	"slices"
	"sort"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// bands is the number of distances from DC at which held samples are weighted apart.
const bands = 8

// weights says how many unmeasured positions each held one stands for. Those are the positions at
// about its distance from DC, and farther ones count for less. The spectrum of an image with edges
// decays as the cube of the distance, and that of whole lines as the square. The error decays by
// about one power less, because a growing share of the spectrum is missed.
func (g geometry) weights(held []bool) []float64 {
	distance, relative := g.radius, func(ratio float64) float64 { return min(1, ratio*ratio) }
	if g.inLines() {
		distance = func(i int) float64 { return math.Abs(float64(g.line(i))) }
		relative = func(ratio float64) float64 { return min(2, ratio) }
	}
	var distances []float64
	for i := range held {
		if held[i] {
			distances = append(distances, distance(i))
		}
	}
	weights := make([]float64, len(held))
	if len(distances) == 0 {
		return weights
	}
	slices.Sort(distances)
	centres := make([]float64, bands)
	for band := range centres {
		centres[band] = distances[(2*band+1)*len(distances)/(2*bands)]
	}
	centres = slices.Compact(centres)
	nearest := func(i int) int {
		d := distance(i)
		return sort.Search(len(centres)-1, func(band int) bool { return d*d <= centres[band]*centres[band+1] })
	}
	var unmeasured, standIns [bands]float64
	for i, measured := range g.measured {
		if band := nearest(i); held[i] {
			standIns[band]++
		} else if !measured {
			unmeasured[band] += relative(centres[band] / distance(i))
		}
	}
	if g.sampling.Pattern == kspace.Scattered {
		// Gaps near DC hold much of the error, but few held samples lie among them, and theirs is
		// erratic. The outer bands rise and fall with it, so they stand in for it as well.
		for band := 1; band < bands; band++ {
			unmeasured[band] *= 2
		}
	}
	for i := range held {
		if held[i] {
			weights[i] = unmeasured[nearest(i)] / standIns[nearest(i)]
		}
	}
	return weights
}
