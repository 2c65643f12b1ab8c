package engine

import (
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
)

// density returns the term's integrand at the estimate, in the real part of scratch space.
func (s *system) density(t *term) vec.Vec {
	if t.joint == nil {
		total := s.power(t)
		s.MulReal(total, t.shared, total)
		return total
	}
	total := s.coil(s.product, 0)
	total.Clear()
	for _, w := range t.weights {
		s.toImages(s.images, s.x, w)
		s.MulSymmetric(s.mixed, t.joint, s.images)
		for c, image := range s.images {
			s.AddMulConj(total, image, s.mixed[c])
		}
	}
	clear(total.Im)
	return total
}

// sharpen lowers the map wherever the estimate is rougher than the map allows, as total variation
// would. A filter resolves edges only to the grid's size over its own; this finds them to a pixel.
// The map varies as (roughness + floor)^(−¾), where the roughness is smoothed by blur and has a
// mean of 1.
func (s *system) sharpen(t *term, blur fft.Weight, floor float64) {
	rough := s.density(t)
	s.wide.FromImage(rough, rough, fft.Weight{})
	total := float64(rough.Re[0])
	if !(total > 0) {
		return
	}
	s.Scale(rough, 1/total, rough)
	s.wide.ToImage(rough, rough, blur)
	gain := rough.Re
	parallel.Blocks(int(s.Threads), len(gain), 8192, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			root := math.Sqrt((max(float64(gain[i]), 0) + floor) / (1 + floor))
			gain[i] = float32(1 / (root * math.Sqrt(root)))
		}
	})
	s.scaleMap(t, gain)
}

// scaleMap multiplies the term's map by a gain at each pixel.
func (s *system) scaleMap(t *term, gain []float32) {
	if t.joint == nil {
		var before, after float64
		for i, m := range t.shared {
			t.shared[i] *= gain[i]
			before, after = before+float64(m), after+float64(t.shared[i])
		}
		for c := range t.mean {
			t.mean[c] *= after / before
		}
		return
	}
	parallel.For(int(s.Threads), s.coils*(s.coils+1)/2, func(_, pair int) {
		block := t.joint.Block(coilPair(pair))
		vec.Serial.MulReal(block.Top, gain, block.Top)
		vec.Serial.MulReal(block.Bottom, gain, block.Bottom)
	})
	for c := range t.mean {
		var sum float64
		block := t.joint.Block(c, c)
		for i, v := range block.Top.Re {
			sum += float64(v + block.Bottom.Im[i])
		}
		t.mean[c] = sum / float64(2*len(gain))
	}
}

// gaussian returns the weight that blurs an image by a standard deviation of width over the given
// number of pixels.
func (g *grid) gaussian(width float64, rows, cols int) fft.Weight {
	profile := func(n, pixels int) []float32 {
		values := make([]float32, n)
		for i := range values {
			angle := 2 * math.Pi * width * float64(frequency(i, n)) / float64(pixels)
			if v := math.Exp(-angle * angle / 2); v > roundingLevel {
				values[i] = float32(v)
			}
		}
		return values
	}
	w, across := vec.NewPlane(g.size.Len()), profile(g.size.Cols, cols)
	for row, a := range profile(g.size.Rows, rows) {
		for col, b := range across {
			w[row*g.size.Cols+col] = a * b
		}
	}
	return fft.Weight{Re: w}
}

// flatten adds factor/(power + ε) to the diagonal of a joint map, where power is the local power of the
// term's images in all coils, smoothed by blur. Coils need a small filter, whose map cannot see the flat
// areas between close edges. It must follow sharpen, whose images it reads.
func (s *system) flatten(t *term, blur fft.Weight, factor, epsilon float64) {
	power := s.coil(s.product, 0)
	power.Clear()
	for _, image := range s.images {
		s.AddAbs2(power.Re, image)
	}
	s.wide.FromImage(power, power, fft.Weight{})
	s.wide.ToImage(power, power, blur)
	n := float64(s.size.Len())
	var mean float64
	for i, v := range power.Re {
		m := factor / (max(float64(v), 0) + n*epsilon)
		power.Re[i], power.Im[i], mean = float32(m), 0, mean+m/n
	}
	for c := range s.coils {
		block := t.joint.Block(c, c)
		s.Axpy(block.Top, 1, power)
		s.Axpy(block.Bottom, 1, vec.Vec{Re: power.Im, Im: power.Re})
		t.mean[c] += mean
	}
}
