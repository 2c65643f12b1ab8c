package isa

import "testing"

func TestCap(t *testing.T) {
	for _, c := range []struct {
		best  Level
		limit string
		want  Level
		bad   bool
	}{
		{AVX512, "", AVX512, false},
		{AVX512, " AVX2\r", AVX2, false},
		{AVX512, "generic", Generic, false},
		{AVX2, "AVX-512", AVX2, false},
		{AVX2, "neon", AVX2, true},
	} {
		if got, err := capped(c.best, c.limit); got != c.want || (err != nil) != c.bad {
			t.Errorf("capped(%v, %q) = %v, %v", c.best, c.limit, got, err)
		}
	}
}

func TestUse(t *testing.T) {
	before := Current()
	for _, level := range Available() {
		restore := Use(level)
		during := Current()
		restore()
		if during != level || Current() != before {
			t.Errorf("Use(%v) gave %v, then %v", level, during, Current())
		}
	}
}
