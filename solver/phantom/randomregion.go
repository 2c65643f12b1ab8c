package phantom

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

// RandomRegion returns a region whose boundary is a random curve of the given degree, with a random
// fill that follows the model. The boundary depends on the degree and the seed alone.
func RandomRegion(degree kspace.Size, model lift.Model, seed uint64) (*Region, error) {
	if err := CheckDegree(degree); err != nil {
		return nil, err
	}
	random := newRandom(seed, shapeStream)
	for range 1000 {
		mu := randomBoundary(degree, random)
		if coverage(mu) < 0.2 {
			continue
		}
		if region, err := NewRegion(mu, RandomFill(model, seed)); err == nil {
			return region, nil
		}
	}
	return nil, fmt.Errorf("found no curve of degree %v from seed %d: try another seed", degree, seed)
}

// randomBoundary is white noise, pushed down along the border and cut at a level that keeps well
// clear of its saddles and peaks.
func randomBoundary(degree kspace.Size, random *rand.Rand) trig.Polynomial {
	const margin = 0.3
	mu := trig.New(degree)
	dc := degree.Len() / 2
	for i := range dc {
		c := complex(random.NormFloat64(), random.NormFloat64())
		mu.Coefficients[i], mu.Coefficients[2*dc-i] = c, cmplx.Conj(c)
	}
	cmplxs.ScaleReal(1/mu.Norm(), mu.Coefficients)
	mu.Coefficients[dc] = 2 * margin
	depth := complex(borderMax(mu)+2*margin, 0)
	cmplxs.AddScaled(mu.Coefficients, -depth, frame(degree).Coefficients)
	mu.Coefficients[dc] -= complex(widestGap(newCurve(mu).criticalValues(), margin), 0)
	return mu
}

// frame is 1 on the border of the field of view and about 0 inside.
func frame(degree kspace.Size) trig.Polynomial {
	// One minus the Fejér kernel, centred on the border.
	window := func(size kspace.Size) trig.Polynomial {
		p, half := trig.New(size), size.Len()/2
		for i := range p.Coefficients {
			k := math.Abs(float64(i - half))
			p.Coefficients[i] = complex(-math.Cos(math.Pi*k)*(1-k/float64(half+1))/float64(half+1), 0)
		}
		p.Coefficients[half]++
		return p
	}
	p := window(kspace.Size{Rows: degree.Rows, Cols: 1}).Mul(window(kspace.Size{Rows: 1, Cols: degree.Cols}))
	cmplxs.ScaleReal(-1, p.Coefficients)
	p.Coefficients[degree.Len()/2]++
	return p
}

// widestGap returns the level within ±limit that is farthest from the values and from the limits.
func widestGap(values []float64, limit float64) float64 {
	values = slices.DeleteFunc(values, func(v float64) bool { return math.Abs(v) >= limit })
	values = append(values, -limit, limit)
	slices.Sort(values)
	var level, widest float64
	for i := 1; i < len(values); i++ {
		if gap := values[i] - values[i-1]; gap > widest {
			level, widest = values[i]-gap/2, gap
		}
	}
	return level
}

// coverage is the share of the field of view where the polynomial is positive.
func coverage(mu trig.Polynomial) float64 {
	values := mu.Real(kspace.Size{Rows: 64, Cols: 64})
	total := float64(len(values))
	return float64(len(slices.DeleteFunc(values, func(v float64) bool { return v <= 0 }))) / total
}
