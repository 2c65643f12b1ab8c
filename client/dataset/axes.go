package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/solver"
)

// Axes other than the Fourier axes x, y and z. All but the coil axis count independent planes.
const (
	coilAxis  = "coil"
	sliceAxis = "slice"
	echoAxis  = "echo"
	timeAxis  = "time"
	otherAxis = "other"
)

var axisNames = []string{"x", "y", "z", coilAxis, sliceAxis, echoAxis, timeAxis, "repetition", "phase", "set", otherAxis}

var axisAliases = map[string]string{
	"kx": "x", "ky": "y", "kz": "z", "coils": coilAxis, "channel": coilAxis, "slices": sliceAxis,
	"contrast": echoAxis, "frame": timeAxis, "rep": "repetition",
}

// bartAxes names BART's sixteen dimensions.
var bartAxes = [array.MaxDimensions]string{
	"x", "y", "z", coilAxis, otherAxis, echoAxis, otherAxis, otherAxis, otherAxis, otherAxis,
	timeAxis, otherAxis, otherAxis, sliceAxis, otherAxis, otherAxis,
}

func isSpatial(name string) bool { return name == "x" || name == "y" || name == "z" }

func joinNames(names []string) string { return strings.Join(names, ",") }

// ParseAxes reads a list of axis names such as "slice,coil,y,x".
func ParseAxes(text string) ([]string, error) {
	names := strings.Fields(strings.ReplaceAll(strings.ToLower(text), ",", " "))
	for i, name := range names {
		names[i] = cmp.Or(axisAliases[name], name)
	}
	return names, checkNames(names)
}

func checkNames(names []string) error {
	spatial := 0
	for i, name := range names {
		if !slices.Contains(axisNames, name) {
			return fmt.Errorf("%q is not an axis: use %s", name, strings.Join(axisNames, ", "))
		}
		if (isSpatial(name) || name == coilAxis) && slices.Contains(names[:i], name) {
			return fmt.Errorf("%s is named twice: name each axis once, as in slice,coil,y,x", name)
		}
		if isSpatial(name) {
			spatial++
		}
	}
	if spatial < 2 {
		return errors.New("two axes must be among x, y and z, as in slice,coil,y,x")
	}
	return nil
}

// frame names the axes of the source. The result has the array's own lengths, and for 3-D k-space
// a provisional readout. assumed is set when neither the user nor the format named the axes.
func (s *source) frame(given string, like *Dataset) (frame Layout, assumed bool, err error) {
	shape := s.data.Shape
	var names []string
	switch {
	case array.Len(shape) == 0:
		return frame, false, fmt.Errorf("the %s array is empty", array.FormatShape(shape))
	case len(longAxes(shape)) < 2:
		return frame, false, fmt.Errorf("the array has shape %s, and k-space needs two axes: put the samples on their grid, with zeros where none was measured", array.FormatShape(shape))
	case given != "":
		if names, err = ParseAxes(given); err == nil {
			names, err = spread(names, shape)
		}
		if err != nil {
			return frame, false, fmt.Errorf("--axes %s: %w", given, err)
		}
	case s.fromScanner():
		for _, axis := range s.scan.Axes {
			names = append(names, axis.Name)
		}
	case like != nil && like.lendsAxesTo(s):
		names, _ = spread(array.Pick(like.info.Axes, longAxes(like.info.Shape)), shape)
	case s.order == BARTOrder:
		names = bartAxes[:len(shape)]
	case s.holdsPairs():
		return frame, false, fmt.Errorf("the %s array is real, and its last axis looks like real and imaginary parts: save a[..., 0] + 1j*a[..., 1], or give --axes if it is something else",
			array.FormatShape(shape))
	default:
		if names, err = assumeAxes(shape, s.slicesLast); err != nil {
			return frame, false, err
		}
		assumed = true
	}
	if frame, err = newFrame(names, shape); err != nil {
		return frame, false, err
	}
	frame.Order, frame.Double = s.order, s.data.Element.Double()
	return frame, assumed, checkLimits(frame)
}

// holdsPairs reports whether the array looks like complex samples kept as PyTorch's view_as_real does.
func (s *source) holdsPairs() bool {
	shape := s.data.Shape
	return !s.data.Element.Complex && !s.slicesLast && len(longAxes(shape)) > 2 && shape[len(shape)-1] == 2
}

// lendsAxesTo reports whether a reference looks arranged like d.
func (d *Dataset) lendsAxesTo(s *source) bool {
	own, other := longAxes(d.info.Shape), longAxes(s.data.Shape)
	if len(own) != len(other) || s.order == BARTOrder && d.layout.Order != BARTOrder {
		return false
	}
	for i, axis := range own {
		if !isSpatial(d.info.Axes[axis]) && d.info.Shape[axis] != s.data.Shape[other[i]] {
			return false
		}
	}
	return true
}

func newFrame(names []string, shape []int) (Layout, error) {
	frame := Layout{Version: layoutVersion, Readout: none}
	var spatial []int
	for axis, name := range names {
		frame.Axes = append(frame.Axes, Axis{Name: name, Len: shape[axis]})
		if isSpatial(name) && shape[axis] > 1 {
			spatial = append(spatial, axis)
		}
	}
	switch len(spatial) {
	case 2:
		frame.Rows, frame.Cols = spatial[0], spatial[1]
		return frame, nil
	case 3:
		frame.Rows, frame.Cols, frame.Readout = spatial[0], spatial[1], spatial[2]
		return frame.withReadout(frame.find("x")), nil
	}
	return frame, fmt.Errorf("the %s array, read as %s, has no 2-D plane: try --axes %s",
		array.FormatShape(shape), joinNames(names), suggestAxes(shape, coilAxis))
}

func (l Layout) withReadout(axis int) Layout {
	plane := without(l.spatial(), axis)
	l.Rows, l.Cols, l.Readout = plane[0], plane[1], axis
	return l
}

// longAxes lists the axes that are longer than one.
func longAxes(shape []int) []int {
	return slices.DeleteFunc(array.Sequence(len(shape)), func(axis int) bool { return shape[axis] <= 1 })
}

// spread returns a name for every axis, given names for all of them or for the long ones.
func spread(names []string, shape []int) ([]string, error) {
	if len(names) == len(shape) {
		return names, nil
	}
	long := longAxes(shape)
	if len(names) != len(long) {
		return nil, fmt.Errorf("that names %d axes, but the array is %s: try --axes %s",
			len(names), array.FormatShape(shape), suggestAxes(shape, coilAxis))
	}
	all := slices.Repeat([]string{otherAxis}, len(shape))
	for i, axis := range long {
		all[axis] = names[i]
	}
	return all, nil
}

func assumeAxes(shape []int, slicesLast bool) ([]string, error) {
	rank := len(longAxes(shape))
	switch {
	case rank == 2:
		return spread([]string{"y", "x"}, shape)
	case rank == 3 && slicesLast:
		return spread([]string{"y", "x", sliceAxis}, shape)
	case rank == 3:
		return spread([]string{sliceAxis, "y", "x"}, shape)
	}
	return nil, fmt.Errorf("the array is %s, and the file does not say what its axes are: name them, as in --axes %s",
		array.FormatShape(shape), suggestAxes(shape, coilAxis))
}

// suggestAxes guesses that the two longest axes are the plane, and gives the name nearest to the
// axis next to them.
func suggestAxes(shape []int, nearest string) string {
	lengths := array.Pick(shape, longAxes(shape))
	order := array.Sequence(len(lengths))
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(lengths[b], lengths[a]), cmp.Compare(b, a)) })
	names, y := make([]string, len(lengths)), min(order[0], order[1])
	names[y], names[max(order[0], order[1])] = "y", "x"
	rest := order[2:]
	slices.SortFunc(rest, func(a, b int) int { return cmp.Compare(max(a-y, y-a), max(b-y, y-b)) })
	spare := []string{nearest, sliceAxis, echoAxis, timeAxis, otherAxis}
	for i, axis := range rest {
		if i == 0 && lengths[axis] > solver.MaxCoils {
			spare = spare[1:]
		}
		names[axis] = spare[min(i, len(spare)-1)]
	}
	return joinNames(names)
}

// reviewAxes checks assumed axes against the samples. Along a Fourier axis the energy has a sharp
// peak, and along slices or coils it has none.
func (d *Dataset) reviewAxes(found *findings) error {
	frame, planes := d.stored.frame, d.Len()
	if planes == 1 {
		return nil
	}
	shape, names := frame.shape(), joinNames(array.Pick(frame.names(), longAxes(frame.shape())))
	read := fmt.Sprintf("the %s array was read as %s", array.FormatShape(shape), names)
	side := min(frame.Size().Rows, frame.Size().Cols)
	flatSide := !peaked(found.rowEnergy) || !peaked(found.colEnergy)
	peakedStack := planes >= 8 && peaked(found.planeEnergy)
	switch {
	case planes > side && (side < 5 || flatSide && peakedStack):
		return fmt.Errorf("%s, which gives %d planes of %v that do not look like k-space: try --axes %s or --axes %s, or give --axes %s to insist",
			read, planes, frame.Size(), suggestAxes(shape, coilAxis), suggestAxes(shape, sliceAxis), names)
	case peakedStack && found.emptyPlanes < planes-1:
		d.warn("%s, but its energy peaks along the slices too: if it is 3-D k-space, give --axes %s", read, strings.Replace(names, sliceAxis, "z", 1))
	case planes <= solver.MaxCoils:
		d.note("%s: if the %d slices are coils, give --axes %s", read, planes, strings.Replace(names, sliceAxis, coilAxis, 1))
	}
	return nil
}

// peaked reports whether the strongest eighth of a profile holds over half of its energy.
func peaked(energy []float64) bool {
	var top, total float64
	for rank, e := range slices.Sorted(slices.Values(energy)) {
		if total += e; rank >= len(energy)-(len(energy)+7)/8 {
			top += e
		}
	}
	return len(energy) >= 5 && top > 0.5*total
}
