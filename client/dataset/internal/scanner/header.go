package scanner

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/offgrid-mri/offgrid/solver"
)

// Encoding is an encoding section of ISMRMRD's XML header, which fastMRI files carry too.
type Encoding struct {
	Encoded    Space  `xml:"encodedSpace"`
	Recon      Space  `xml:"reconSpace"`
	LimitsY    *Limit `xml:"encodingLimits>kspace_encoding_step_1"`
	LimitsZ    *Limit `xml:"encodingLimits>kspace_encoding_step_2"`
	Trajectory string `xml:"trajectory"`
}

// Space is a grid and its field of view in millimetres.
type Space struct {
	Matrix      Triple[uint16]  `xml:"matrixSize"`
	FieldOfView Triple[float32] `xml:"fieldOfView_mm"`
}

// Triple has a value for the readout and for each direction of phase encoding.
type Triple[T uint16 | float32] struct {
	X T `xml:"x"`
	Y T `xml:"y"`
	Z T `xml:"z"`
}

func (t Triple[T]) along(name string) T { return map[string]T{"x": t.X, "y": t.Y, "z": t.Z}[name] }

// Limit is the range of an encoding counter, and its value at the centre of k-space.
type Limit struct {
	Minimum uint16 `xml:"minimum"`
	Maximum uint16 `xml:"maximum"`
	Center  uint16 `xml:"center"`
}

// Known reports whether the limit says where the centre is. Some converters leave it out or zero.
func (l *Limit) Known() bool { return l != nil && l.Center > 0 && l.Center <= l.Maximum }

// ParseEncoding returns the first encoding of a header, which must be Cartesian.
func ParseEncoding(text string) (Encoding, error) {
	var header struct {
		Encodings []Encoding `xml:"encoding"`
	}
	// Only names and free text can be outside ASCII, and none is used, so any code page will do.
	decoder := xml.NewDecoder(strings.NewReader(strings.ToValidUTF8(text, "?")))
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	if err := decoder.Decode(&header); err != nil {
		return Encoding{}, fmt.Errorf("the XML header is damaged (%.200s): convert or copy the file again", err.Error())
	}
	if len(header.Encodings) == 0 {
		return Encoding{}, errors.New("the XML header has no encoding section: convert the file again")
	}
	e := header.Encodings[0]
	if name := strings.ToLower(strings.TrimSpace(e.Trajectory)); name != "cartesian" && name != "" {
		return e, fmt.Errorf("the trajectory is %.40q, and only Cartesian data can be reconstructed: put the samples on a Cartesian grid first", name)
	}
	return e, nil
}

// millimetres returns zero for a length that is missing or absurd.
func millimetres(length float32) float64 {
	if length > 1e-6 && length < 1e6 {
		return float64(length)
	}
	return 0
}

// Cropped describes an axis of n samples whose image is only cropped, to the recon space.
func (e Encoding) Cropped(name string, n int) Axis {
	axis := Axis{Name: name, Grid: n, Keep: n}
	if recon := int(e.Recon.Matrix.along(name)); recon > 0 {
		axis.Keep, axis.Spacing = min(recon, n), millimetres(e.Recon.FieldOfView.along(name))/float64(recon)
	}
	return axis
}

// Resampled describes an axis of n samples whose image gets the recon space's voxel size and field
// of view. k-space is cropped or extended for the first, and the image is cropped for the second.
func (e Encoding) Resampled(name string, n int) (Axis, error) {
	encoded, recon := int(e.Encoded.Matrix.along(name)), int(e.Recon.Matrix.along(name))
	view, reconView := millimetres(e.Encoded.FieldOfView.along(name)), millimetres(e.Recon.FieldOfView.along(name))
	axis := Axis{Name: name, Grid: max(n, recon), Keep: recon}
	switch {
	case recon == 0:
		axis.Keep, axis.Spacing = n, view/float64(n)
	case view == 0 || reconView == 0:
		axis.Spacing = max(view/float64(axis.Grid), reconView/float64(recon))
	default:
		grid := view / reconView * float64(recon)
		if math.Abs(grid-float64(encoded)) < max(1, grid/100) { // headers round their fields of view
			grid = float64(encoded)
		}
		axis.Grid = max(int(math.Round(grid)), 1)
		axis.Keep, axis.Spacing = min(recon, axis.Grid), reconView/float64(recon)
	}
	if axis.Grid > solver.MaxSide {
		return axis, fmt.Errorf("the header asks for %d samples along %s, and the limit is %d: check its encodedSpace and reconSpace", axis.Grid, name, solver.MaxSide)
	}
	return axis, nil
}

// Thickness is that of a 2-D slice in millimetres, or zero.
func (e Encoding) Thickness() float64 {
	if thickness := millimetres(e.Recon.FieldOfView.Z); thickness > 0 {
		return thickness
	}
	return millimetres(e.Encoded.FieldOfView.Z)
}
