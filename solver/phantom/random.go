package phantom

import "math/rand/v2"

// One seed gives independent numbers to each use.
const (
	shapeStream = iota + 1
	fillStream
	maskStream
	noiseStream
)

func newRandom(seed, stream uint64) *rand.Rand {
	// Neighbouring PCG states start alike, so spread the seed first.
	const golden = 0x9e3779b97f4a7c15
	return rand.New(rand.NewPCG((seed+1)*golden, stream*golden))
}

func between(random *rand.Rand, low, high float64) float64 {
	return low + (high-low)*random.Float64()
}

// contrast is a step of either sign that is large enough to see.
func contrast(random *rand.Rand) complex128 {
	step := between(random, 0.15, 0.45)
	if random.IntN(3) == 0 {
		step = -step / 2
	}
	return complex(step, 0)
}
