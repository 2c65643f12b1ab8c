package phantom

import "math"

// head lists the ellipsoids of the Shepp-Logan phantom with Toft's contrast, in the customary
// units: the field of view is [−1, 1] and y points up. The 2-D phantom ignores c and z.
var head = []struct{ value, a, b, c, x, y, z, degrees float64 }{
	{1, 0.69, 0.92, 0.81, 0, 0, 0, 0},
	{-0.8, 0.6624, 0.874, 0.78, 0, -0.0184, 0, 0},
	{-0.2, 0.11, 0.31, 0.22, 0.22, 0, 0, -18},
	{-0.2, 0.16, 0.41, 0.28, -0.22, 0, 0, 18},
	{0.1, 0.21, 0.25, 0.41, 0, 0.35, -0.15, 0},
	{0.1, 0.046, 0.046, 0.05, 0, 0.1, 0.25, 0},
	{0.1, 0.046, 0.046, 0.05, 0, -0.1, 0.25, 0},
	{0.1, 0.046, 0.023, 0.05, -0.08, -0.605, 0, 0},
	{0.1, 0.023, 0.023, 0.02, 0, -0.606, 0, 0},
	{0.1, 0.023, 0.046, 0.02, 0.06, -0.605, 0, 0},
}

// SheppLogan returns the 2-D Shepp-Logan phantom, with Toft's higher contrast.
func SheppLogan() Sum {
	return headSection(func(_, _ float64) float64 { return 1 })
}

// SheppLoganSlice returns one of count axial slices that divide the middle three quarters of the
// 3-D Shepp-Logan phantom evenly, from the bottom up. None is empty and no two are equal.
func SheppLoganSlice(slice, count int) Sum {
	const bottom, top = -0.62, 0.58
	height := bottom + (top-bottom)*(float64(slice)+0.5)/float64(count)
	return headSection(func(z, c float64) float64 {
		offset := (height - z) / c
		return math.Sqrt(max(1-offset*offset, 0))
	})
}

// headSection shrinks each ellipse by a factor that depends on its ellipsoid's height and depth.
func headSection(shrink func(z, c float64) float64) Sum {
	var sum Sum
	for _, e := range head {
		if scale := shrink(e.z, e.c) / 2; scale > 0 {
			sum = append(sum, Ellipse{
				Value: complex(e.value, 0),
				X:     e.x / 2, Y: -e.y / 2,
				A: e.a * scale, B: e.b * scale,
				Angle: -e.degrees * math.Pi / 180,
			})
		}
	}
	return sum
}
