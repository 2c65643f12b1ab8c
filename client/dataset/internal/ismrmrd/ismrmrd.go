// Package ismrmrd reads Cartesian raw data in the ISMRM Raw Data format. It indexes the
// acquisitions once and then presents them as an array, reading each readout when it is needed.
package ismrmrd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/hdf5"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/scanner"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/coil"
)

// Groups lists the groups that hold raw data. The root is ".".
func Groups(datasets []*hdf5.Dataset) []string {
	var groups []string
	for _, d := range datasets {
		if group := path.Dir(d.Path); path.Join(group, "data") == d.Path && hdf5.Lookup(datasets, path.Join(group, "xml")) != nil {
			if d.Err != nil {
				groups = append(groups, group)
			} else if _, ok := d.Type.Member("head"); ok {
				groups = append(groups, group)
			}
		}
	}
	return groups
}

// Read describes one of the groups. The axes are those of set, repetition, phase, echo, slice, coil
// and z that are longer than one, and then y and x.
func Read(ctx context.Context, file *hdf5.File, datasets []*hdf5.Dataset, group string, scratch *array.Scratch) (scanner.Scan, error) {
	text, err := hdf5.Lookup(datasets, path.Join(group, "xml")).Text(ctx, scratch)
	if err != nil {
		return scanner.Scan{}, err
	}
	encoding, err := scanner.ParseEncoding(text)
	if err != nil {
		return scanner.Scan{}, err
	}
	t, err := readTable(ctx, file, hdf5.Lookup(datasets, path.Join(group, "data")), scratch)
	if err != nil {
		return scanner.Scan{}, err
	}
	if len(t.imaging) == 0 {
		return scanner.Scan{}, fmt.Errorf("none of the %d acquisitions is image data: give the file of the scan itself", len(t.noise)+t.skipped+t.foreign)
	}
	g := &grid{table: t, encoding: encoding}
	if err := g.arrange(); err != nil {
		return scanner.Scan{}, err
	}
	scan, err := g.scan(group)
	if err == nil {
		scan.Noise, err = g.noiseCovariance()
	}
	scan.Notes = g.notes
	return scan, err
}

func (g *grid) note(format string, args ...any) {
	g.notes = append(g.notes, fmt.Sprintf(format, args...))
}

// scan lists the axes. In storage the coil axis comes just before x, as it does in an acquisition.
func (g *grid) scan(group string) (scanner.Scan, error) {
	scan := scanner.Scan{Data: array.Array{Name: group, Element: g.element, Open: array.Ready(g)}}
	place := g.placement()
	scan.Centre, scan.Through = place.centre, scanner.Axis{Spacing: place.sliceSpacing, Direction: place.directions["slice"]}
	var errs []error
	add := func(name string, n, stride int) {
		axis := scanner.Axis{Name: name}
		switch {
		case name == "x" || name == "y" || name == "z" && n > 1:
			var err error
			axis, err = g.encoding.Resampled(name, n)
			errs = append(errs, err)
		case n == 1:
			return
		case name == "slice":
			axis.Spacing = place.sliceSpacing
		}
		axis.Direction = place.directions[name]
		scan.Axes, scan.Data.Shape, scan.Data.Stride = append(scan.Axes, axis), append(scan.Data.Shape, n), append(scan.Data.Stride, stride)
	}
	stride := array.RowMajor(g.shape())
	for i, name := range counterNames {
		add(name.axis, g.counts[i], stride[i])
	}
	stride = stride[len(counterNames):]
	add("coil", g.coils, stride[2])
	add("z", g.z.length, stride[0])
	add("y", g.y.length, stride[1])
	add("x", g.width, stride[3])
	return scan, cmp.Or(errs...)
}

func (g *grid) noiseCovariance() (*coil.Covariance, error) {
	if !slices.ContainsFunc(g.noise, func(a acquisition) bool { return int(a.coils) == g.coils }) {
		if len(g.noise) > 0 {
			g.note("the noise scan has other coils than the image data, and was not used")
		}
		return nil, nil
	}
	covariance := coil.NewCovariance(g.coils)
	for i := range g.noise {
		a := &g.noise[i]
		if int(a.coils) != g.coils {
			continue
		}
		samples := make([]complex128, g.coils*a.kept())
		for c := range g.coils {
			if err := g.read(samples[c*a.kept():][:a.kept()], a, c); err != nil {
				return nil, err
			}
		}
		covariance.Add(samples)
	}
	return covariance, nil
}

// checkCoils finds the number of coils. Calibration lines of another coil set, such as the body
// coil's, are dropped.
func (g *grid) checkCoils() error {
	first := max(slices.IndexFunc(g.imaging, func(a acquisition) bool { return !a.calibrationOnly }), 0)
	g.coils = int(g.imaging[first].coils)
	before := len(g.imaging)
	g.imaging = slices.DeleteFunc(g.imaging, func(a acquisition) bool { return a.calibrationOnly && int(a.coils) != g.coils })
	g.skipped += before - len(g.imaging)
	if slices.ContainsFunc(g.imaging, func(a acquisition) bool { return int(a.coils) != g.coils }) {
		return errors.New("the acquisitions differ in their number of coils: split the file into one for each scan")
	}
	if g.coils > solver.MaxCoils {
		return fmt.Errorf("the scan has %d coils, and the limit is %d: compress the coils first", g.coils, solver.MaxCoils)
	}
	return nil
}
