package dataset

import "testing"

func TestRegularUndersamplingWithoutCalibrationIsAWarning(t *testing.T) {
	for name, c := range map[string]struct {
		keep    func(index []int) bool
		aliased bool
	}{
		"even rows":          {func(i []int) bool { return i[0]%2 == 0 }, true},
		"every third column": {func(i []int) bool { return i[1]%3 == 1 }, true},
		"sheared":            {func(i []int) bool { return (i[0]+2*i[1])%3 == 0 }, true},
		"calibration lines":  {func(i []int) bool { return i[0]%2 == 0 || i[0] == 15 || i[0] == 17 }, false},
		"irregular rows":     {func(i []int) bool { return i[0]%4 == 0 || i[0]%7 == 0 }, false},
		"full":               {func([]int) bool { return true }, false},
	} {
		t.Run(name, func(t *testing.T) {
			k := masked(stack(head(33, 28)), c.keep)
			for _, a := range []Array{k, toCorner(k, 0, 1)} {
				if warnings := mustOpen(t, save(t, "k.npy", a), Options{}).Info().Warnings; c.aliased {
					mentions(t, warnings, "no calibration lines")
				} else {
					equal(t, "warnings", len(warnings), 0)
				}
			}
		})
	}
}
