// Package scanner holds what a raw-data header adds to an array: the meaning of its axes, the grid
// to reconstruct on, and the position in the patient.
package scanner

import (
	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/solver/coil"
)

// Scan is k-space with a header. Samples that were not measured are zero, and DC is at the centre.
type Scan struct {
	Data array.Array
	Axes []Axis
	// Through gives the thickness and the normal of a 2-D slice.
	Through Axis
	// Mask, if set, marks the lines that count as measured.
	Mask *array.Array
	// Noise is nil when the file has no noise scan.
	Noise *coil.Covariance
	// Centre is where the middle voxel of the first slice lies, in LPS millimetres. It is nil when
	// the file gives no orientation.
	Centre *[3]float64
	Notes  []string
}

// Axis describes one axis of the data. Fields that the header does not give are zero.
type Axis struct {
	Name string
	// Grid is the number of k-space samples that gives the image's resolution, and Keep is how many
	// of the resulting pixels lie in its field of view.
	Grid, Keep int
	// Acquired is the width of the centred window outside which the array is padding.
	Acquired int
	// Spacing is the distance between voxels in millimetres, and Direction a unit vector in LPS.
	Spacing   float64
	Direction [3]float64
}
