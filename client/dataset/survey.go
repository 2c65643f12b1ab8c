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
	// regularPlanes counts those that are undersampled regularly throughout.
	regularPlanes int
	// brokenRows and brokenCols are set when some row, or column, is measured only in part.
	brokenRows, brokenCols bool
	// marked counts the positions that a mask marks as measured, and markedZeros those that are zero.
	marked, markedZeros int
	// imageLike is set when the strongest plane looks like an image, wraps when its object lies around the
	// image's corners, and peak is its strongest position.
	imageLike, wraps bool
	peak             kspace.Point
}

// maxEnergy leaves room to add up the energy of any file.
const maxEnergy = 1e280

func finite(v complex128) bool { return v-v == 0 } //nolint:staticcheck,gocritic // only NaN and Inf fail this

func power(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

// survey reads every plane once. It refuses samples that are not finite, and feeds the mixer.
func (d *Dataset) survey(ctx context.Context, mixer *mixer) (*findings, error) {
	size := d.stored.size()
	found := &findings{rowEnergy: make([]float64, size.Rows), colEnergy: make([]float64, size.Cols)}
	powers := make([]float64, size.Len())
	for i := range d.Len() {
		err := d.stored.eachBand(i, func(b band) error {
			own := sumPowers(b.Slice)
			if !(floats.Sum(own) <= maxEnergy) {
				return d.refuseSample(b, i)
			}
			for k, marked := range b.Mask {
				found.marked += weight(marked, 1)
				found.markedZeros += weight(marked && own[k] == 0, 1)
			}
			paste(powers, size, own, b)
			mixer.add(b)
			return ctx.Err()
		})
		if err != nil {
			return nil, err
		}
		if err := mixer.finishPlane(i, found.add(powers, size)); err != nil {
			return nil, err
		}
	}
	strongest := floats.MaxIdx(found.planeEnergy)
	plane, err := d.stored.mixed(strongest, mixer.forward(strongest))
	if err != nil {
		return nil, err
	}
	powers = sumPowers(plane)
	peak := floats.MaxIdx(powers)
	found.peak = kspace.Point{Row: peak / size.Cols, Col: peak % size.Cols}
	centre(plane.Data, size, d.inCorner(found.rowEnergy), d.inCorner(found.colEnergy))
	found.wraps = wrapsAround(plane)
	found.imageLike = looksLikeImage(plane, powers)
	return found, nil
}

// sumPowers returns the energy at each position, over all coils.
func sumPowers(plane *kspace.Slice) []float64 {
	powers := make([]float64, plane.Size.Len())
	for coil := range plane.Coils {
		for i, v := range plane.Coil(coil) {
			powers[i] += power(v)
		}
	}
	return powers
}

func (d *Dataset) refuseSample(b band, i int) error {
	bad := slices.IndexFunc(b.Data, func(v complex128) bool { return !finite(v) })
	if bad < 0 {
		return errors.New("the samples are too large to square: scale them below 1e100, or check that the file is not damaged")
	}
	frame := d.stored.frame
	index := frame.index(i)
	index[frame.inner()[0]] = bad / b.Size.Len() // the coil axis if there is one
	index[frame.Rows], index[frame.Cols] = b.origin.Row+bad/b.Size.Cols%b.Size.Rows, b.origin.Col+bad%b.Size.Cols
	return notFinite(frame, index)
}

// add takes the powers of the next plane, and returns their sum.
func (f *findings) add(powers []float64, size kspace.Size) float64 {
	energy := floats.Sum(powers)
	f.planeEnergy = append(f.planeEnergy, energy)
	if energy == 0 {
		f.emptyPlanes++
		return 0
	}
	f.regularPlanes += weight(isRegular(powers, size), 1)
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
	return energy
}

// looksLikeImage compares the plane with its Fourier transform: of the two, k-space has by far the
// taller peak. It overwrites plane.
func looksLikeImage(plane *kspace.Slice, powers []float64) bool {
	const margin = 8
	peak := floats.Max(powers)
	if peak > floats.Sum(powers)/math.Sqrt(float64(len(powers))) {
		return false
	}
	for coil := range plane.Coils {
		kspace.DFT(plane.Coil(coil), plane.Size, kspace.AlongRows)
		kspace.DFT(plane.Coil(coil), plane.Size, kspace.AlongColumns)
	}
	return floats.Max(sumPowers(plane)) > margin*peak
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
	if found.regularPlanes > 0 {
		d.warn("%d of %d planes are undersampled regularly with no calibration lines, so their images stay aliased: add a fully sampled centre, or sample irregularly",
			found.regularPlanes, d.Len())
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
	case empty == d.Len() && d.options.Mask != "":
		d.warn("--mask %s leaves no sample but zeros, so the image is zero: it must be non-zero where k-space was measured", d.options.Mask)
	case empty == d.Len():
		d.warn("every sample is zero, so the image is zero")
	case empty == 1:
		d.note("%s is all zero, and gives zeros", labels[0])
	case empty > 1:
		d.note("%d planes are all zero, and give zeros: %s%s", empty, strings.Join(labels, "; "), strings.Repeat("; …", weight(empty > most, 1)))
	}
}
