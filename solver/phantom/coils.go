package phantom

import "github.com/offgrid-mri/offgrid/solver/kspace"

// coilReach is the highest frequency in a coil's sensitivity.
const coilReach = 2

// SampleCoils returns the object's k-space as seen by a ring of coils, with no mask. Each
// sensitivity is a smooth complex trigonometric polynomial, so it is applied exactly, as a
// convolution of the samples. One coil is uniform.
func SampleCoils(object Object, size kspace.Size, coils int) *kspace.Slice {
	if coils == 1 {
		return Sample(object, size)
	}
	wide := Sample(object, kspace.Size{Rows: size.Rows + 2*coilReach, Cols: size.Cols + 2*coilReach})
	out := kspace.New(size, coils)
	for coil := range coils {
		direction := turn(float64(coil)/float64(coils) + 0.03)
		alongY := coilProfile(0.28*imag(direction), 0.05*real(direction))
		alongX := coilProfile(0.28*real(direction), -0.05*imag(direction))
		samples := out.Coil(coil)
		for i, cy := range alongY {
			for j, cx := range alongX {
				tap := direction * cy * cx
				for row := range size.Rows {
					source := wide.Data[(row+2*coilReach-i)*wide.Size.Cols+2*coilReach-j:]
					for col, v := range source[:size.Cols] {
						samples[row*size.Cols+col] += tap * v
					}
				}
			}
		}
	}
	return out
}

// coilProfile returns the Fourier coefficients of a bump at the given position. Twist makes them
// asymmetric, which gives the bump a varying phase.
func coilProfile(position, twist float64) [2*coilReach + 1]complex128 {
	profile := [...]complex128{0.025, 0.2, 0.55, 0.2, 0.025}
	for i := range profile {
		k := float64(i - coilReach)
		profile[i] *= complex(1+8*twist*k, 0) * turn(-k*position)
	}
	return profile
}
