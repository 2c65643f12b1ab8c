package dataset

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// findings are what one pass over the stored planes shows.
type findings struct {
	rowEnergy, colEnergy, planeEnergy []float64
	emptyPlanes                       int
	// brokenRows and brokenCols are set when some row, or column, is measured only in part.
	brokenRows, brokenCols bool
	// marked counts the positions that a mask marks as measured, and markedZeros those that are zero.
	marked, markedZeros int
	// strongest is the plane with the most energy.
	strongest int
	// imageLike is set when that plane looks like an image, wraps when its object lies around the
	// image's corners, and peak is its strongest position.
	imageLike, wraps bool
	peak             kspace.Point
}

func finite(v complex128) bool { return v-v == 0 } //nolint:staticcheck,gocritic // only NaN and Inf fail this

func power(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

// survey reads every plane once. It refuses samples that are not finite, and feeds the mixer.
func (d *Dataset) survey(ctx context.Context, mixer *mixer) (*findings, error) {
	size := d.stored.size()
	found := &findings{rowEnergy: make([]float64, size.Rows), colEnergy: make([]float64, size.Cols)}
	plane, powers := kspace.New(size, d.info.Coils), make([]float64, size.Len())
	for i := range d.Len() {
		if err := errors.Join(ctx.Err(), d.stored.read(plane, i)); err != nil {
			return nil, err
		}
		sumPowers(powers, plane)
		energy := floats.Sum(powers)
		if !(energy <= math.MaxFloat64) {
			return nil, d.refuseSample(plane, i)
		}
		found.add(plane, powers, energy)
		if err := mixer.add(plane, i, energy); err != nil {
			return nil, err
		}
	}
	if found.strongest = floats.MaxIdx(found.planeEnergy); found.strongest != d.Len()-1 {
		if err := d.stored.read(plane, found.strongest); err != nil {
			return nil, err
		}
		sumPowers(powers, plane)
	}
	peak := floats.MaxIdx(powers)
	found.peak = kspace.Point{Row: peak / size.Cols, Col: peak % size.Cols}
	centre(plane.Data, size, d.inCorner(found.rowEnergy), d.inCorner(found.colEnergy))
	found.wraps = wrapsAround(plane)
	found.imageLike = looksLikeImage(plane, powers)
	return found, nil
}

func sumPowers(powers []float64, plane *kspace.Slice) {
	clear(powers)
	for coil := range plane.Coils {
		for i, v := range plane.Coil(coil) {
			powers[i] += power(v)
		}
	}
}

func (d *Dataset) refuseSample(plane *kspace.Slice, i int) error {
	bad := slices.IndexFunc(plane.Data, func(v complex128) bool { return !finite(v) })
	if bad < 0 {
		return errors.New("the samples are too large to square: scale them below 1e150, or check that the file is not damaged")
	}
	frame := d.stored.frame
	index := frame.index(i)
	index[frame.inner()[0]] = bad / plane.Size.Len() // the coil axis if there is one
	index[frame.Rows], index[frame.Cols] = bad/plane.Size.Cols%plane.Size.Rows, bad%plane.Size.Cols
	return notFinite(frame, index)
}

func (f *findings) add(plane *kspace.Slice, powers []float64, energy float64) {
	f.planeEnergy = append(f.planeEnergy, energy)
	if energy == 0 {
		f.emptyPlanes++
		return
	}
	size := plane.Size
	inCol := make([]int, size.Cols)
	for row := range size.Rows {
		inRow := 0
		for col, e := range powers[row*size.Cols:][:size.Cols] {
			if e > 0 {
				f.rowEnergy[row] += e
				f.colEnergy[col] += e
				inRow++
				inCol[col]++
			}
		}
		f.brokenRows = f.brokenRows || inRow > 0 && !nearlyAll(inRow, size.Cols)
	}
	f.brokenCols = f.brokenCols || slices.ContainsFunc(inCol, func(n int) bool { return n > 0 && !nearlyAll(n, size.Rows) })
	for i, marked := range plane.Mask {
		f.marked += weight(marked, 1)
		f.markedZeros += weight(marked && powers[i] == 0, 1)
	}
}

// looksLikeImage compares the plane with its Fourier transform: of the two, k-space has by far the
// taller peak. It overwrites plane and powers.
func looksLikeImage(plane *kspace.Slice, powers []float64) bool {
	const margin = 8
	peak := floats.Max(powers)
	if margin*peak >= floats.Sum(powers) || peak > floats.Sum(powers)/math.Sqrt(float64(len(powers))) {
		return false
	}
	for coil := range plane.Coils {
		kspace.DFT(plane.Coil(coil), plane.Size, kspace.AlongRows)
		kspace.DFT(plane.Coil(coil), plane.Size, kspace.AlongColumns)
	}
	sumPowers(powers, plane)
	return floats.Max(powers) > margin*peak
}

// inCorner decides where DC lies along one axis, from the option or the axis's energy profile.
func (d *Dataset) inCorner(energy []float64) bool {
	if d.options.DC != DCAuto {
		return d.options.DC == DCCorner
	}
	n := len(energy)
	var ends, rest float64
	for i, e := range energy {
		if 4*min(i, n-i) < n {
			ends += e
		} else {
			rest += e
		}
	}
	peak := floats.MaxIdx(energy)
	return ends > 2*rest && min(peak, n-peak) <= max(n/8, 1) && n > 2
}

// report adds what the survey found to the notes and warnings.
func (d *Dataset) report(found *findings) {
	frame, size := d.stored.frame, d.stored.size()
	d.info.DC = DCCenter
	if rows, cols := d.prepare.rowsInCorner, d.prepare.colsInCorner; rows || cols {
		d.info.DC = DCCorner
		found.peak.Row = (found.peak.Row + weight(rows, size.Rows/2)) % size.Rows
		found.peak.Col = (found.peak.Col + weight(cols, size.Cols/2)) % size.Cols
		if rows != cols {
			d.warn("DC is at the edge along %s only, and was moved to the centre; --dc center leaves it", frame.Axes[frame.Rows+weight(cols, frame.Cols-frame.Rows)].Name)
		} else if d.options.DC == DCAuto {
			d.note("DC is in the corner, and was moved to the centre; --dc center leaves it")
		}
	}
	d.info.Peak = d.prepare.locate(found.peak, size)
	if found.imageLike {
		d.warn("this looks like an image, not k-space: if it is one, give its centred Fourier transform instead")
	} else if found.wraps && !d.options.Recenter {
		d.note("the object lies around the corners of the image, as it does after a plain fft2; --recenter moves it to the middle")
	}
	if 10*found.markedZeros > found.marked {
		d.warn("%d%% of the samples that the mask marks as measured are zero: check that the mask has the data's axes and its position of DC", 100*found.markedZeros/found.marked)
	}
	d.reportEmpty(found)
}

func (d *Dataset) reportEmpty(found *findings) {
	const most = 5
	var labels []string
	for i, energy := range found.planeEnergy {
		if energy == 0 && len(labels) < most {
			labels = append(labels, d.layout.Label(i))
		}
	}
	switch empty := found.emptyPlanes; {
	case empty == d.Len():
		d.warn("every sample is zero, so the image is zero")
	case empty == 1:
		d.note("%s is all zero, and gives zeros", labels[0])
	case empty > 1:
		d.note("%d planes are all zero, and give zeros: %s%s", empty, strings.Join(labels, "; "), strings.Repeat("; …", weight(empty > most, 1)))
	}
}
