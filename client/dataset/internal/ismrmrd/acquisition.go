package ismrmrd

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/hdf5"
)

// Acquisition flags. Flag n of the standard is bit n−1.
const (
	flagNoise       = 1 << (19 - 1)
	flagCalibration = 1 << (20 - 1) // and not imaging, unless the next is set too
	flagBoth        = 1 << (21 - 1)
	flagReversed    = 1 << (22 - 1)
	// Navigators and phase correction (23, 24); feedback, dummy scans, surface coil correction and
	// phase stabilisation (26 to 31).
	flagsNotImaging = 0b11<<(23-1) | 0b111111<<(26-1)
)

// maxAcquisitions bounds the index that is kept in memory.
const maxAcquisitions = 1 << 23

// counterNames are the encoding counters that tell planes apart, slowest first, with the names of
// the axes that they become.
var counterNames = [...]struct{ field, axis string }{
	{"set", "set"}, {"repetition", "repetition"}, {"phase", "phase"}, {"contrast", "echo"}, {"slice", "slice"},
}

const sliceCounter = len(counterNames) - 1

// acquisition is what is kept of one readout.
type acquisition struct {
	// address is where the samples lie in the file, coil after coil.
	address int64
	// line numbers its place in the array, once that is known.
	line                      int
	counters                  [len(counterNames)]uint16
	y, z                      uint16
	samples, coils, centre    uint16
	discardPre, discardPost   uint16
	reversed, calibrationOnly bool
}

// pose is where a slice lies, in LPS.
type pose struct{ position, read, phase, normal r3.Vec }

// record decodes one row of the table by the names of its fields, wherever the writer put them.
type record struct {
	row    []byte
	layout *hdf5.Type
	fields map[string]field
	err    error
}

type field struct {
	offset  int
	element array.Element
}

// field finds a member of the header that holds at least count numbers.
func (r *record) field(path string, count int) (field, bool) {
	if f, ok := r.fields[path]; ok {
		return f, true
	}
	if m, ok := r.layout.Member(strings.Split("head."+path, ".")...); ok {
		number := m.Type
		if count > 1 && number.Base != nil {
			number = number.Base
		}
		if element, err := number.Element(); err == nil && m.Type.Size >= count*element.Size {
			r.fields[path] = field{m.Offset, element}
			return r.fields[path], true
		}
	}
	r.err = fmt.Errorf("the acquisitions have no field %s: convert the file again", path)
	return field{}, false
}

func (r *record) uint16(path string) uint16 {
	f, ok := r.field(path, 1)
	if !ok {
		return 0
	}
	return uint16(f.element.Number(r.row[f.offset:]))
}

// flags avoids Element.Number, which would round away the low bits when a high one is set.
func (r *record) flags() uint64 {
	f, ok := r.field("flags", 1)
	switch {
	case !ok:
		return 0
	case f.element.Size < 8:
		return uint64(f.element.Number(r.row[f.offset:]))
	case f.element.BigEndian:
		return binary.BigEndian.Uint64(r.row[f.offset:])
	}
	return binary.LittleEndian.Uint64(r.row[f.offset:])
}

func (r *record) vector(path string) r3.Vec {
	f, ok := r.field(path, 3)
	if !ok {
		return r3.Vec{}
	}
	at := func(i int) float64 { return f.element.Number(r.row[f.offset+i*f.element.Size:]) }
	return r3.Vec{X: at(0), Y: at(1), Z: at(2)}
}

func (r *record) acquisition() acquisition {
	a := acquisition{
		y: r.uint16("idx.kspace_encode_step_1"), z: r.uint16("idx.kspace_encode_step_2"),
		samples: r.uint16("number_of_samples"), coils: r.uint16("active_channels"), centre: r.uint16("center_sample"),
		discardPre: r.uint16("discard_pre"), discardPost: r.uint16("discard_post"),
		reversed: r.flags()&flagReversed != 0, calibrationOnly: r.flags()&(flagCalibration|flagBoth) == flagCalibration,
	}
	for i, name := range counterNames {
		a.counters[i] = r.uint16("idx." + name.field)
	}
	return a
}

// table is the index of a file's acquisitions.
type table struct {
	file *hdf5.File
	// element is the type of one complex sample.
	element        array.Element
	imaging, noise []acquisition
	poses          map[uint16]pose
	// skipped counts the acquisitions that are not image data, and foreign those of other encodings.
	skipped, foreign int
}

func readTable(ctx context.Context, file *hdf5.File, dataset *hdf5.Dataset, scratch *array.Scratch) (*table, error) {
	rows, err := dataset.Open(ctx, scratch)
	if err != nil {
		return nil, err
	}
	t, count := &table{file: file, poses: map[uint16]pose{}}, array.Len(dataset.Shape)
	data, ok := dataset.Type.Member("data")
	if ok = ok && data.Type.Variable(); ok {
		t.element, err = data.Type.Base.Element()
	}
	if !ok || err != nil || t.element.Complex {
		return nil, errors.New("the acquisitions have no samples in the standard form: convert the file again")
	}
	if count > maxAcquisitions {
		return nil, fmt.Errorf("the file has %d acquisitions, and the limit is %d: split it", count, maxAcquisitions)
	}
	t.element.Complex = true
	r := &record{row: make([]byte, dataset.Type.Size), layout: dataset.Type, fields: map[string]field{}}
	stream, stored := bufio.NewReaderSize(io.NewSectionReader(rows, 0, int64(count*len(r.row))), 1<<16), 0
	for i := range count {
		if _, err := io.ReadFull(stream, r.row); err != nil {
			return nil, array.ErrTruncated
		}
		a, numbers := r.acquisition(), 0
		if a.address, numbers, err = file.Sequence(r.row[data.Offset:], t.element.Size); err != nil {
			return nil, err
		}
		if stored += numbers * t.element.Size; int64(stored) > file.Size() {
			return nil, errors.New("the acquisitions claim more samples than the file holds: copy or convert it again")
		}
		if err := errors.Join(t.add(r, a, numbers), r.err, ctx.Err()); err != nil {
			return nil, fmt.Errorf("acquisition %d: %w", i, err)
		}
	}
	return t, nil
}

// add files an acquisition whose data holds the given count of real numbers.
func (t *table) add(r *record, a acquisition, numbers int) error {
	flags := r.flags()
	switch {
	case r.err != nil:
	case flags&flagNoise == 0 && flags&flagsNotImaging != 0, a.coils == 0, int(a.discardPre)+int(a.discardPost) >= int(a.samples):
		t.skipped++
	case numbers != 2*int(a.samples)*int(a.coils):
		return fmt.Errorf("its header gives %d samples of %d coils, but it holds %d numbers: convert the file again", a.samples, a.coils, numbers)
	case flags&flagNoise != 0:
		t.noise = append(t.noise, a)
	case r.uint16("encoding_space_ref") != 0:
		t.foreign++
	default:
		t.imaging = append(t.imaging, a)
		if _, ok := t.poses[a.counters[sliceCounter]]; !ok {
			t.poses[a.counters[sliceCounter]] = pose{r.vector("position"), r.vector("read_dir"), r.vector("phase_dir"), r.vector("slice_dir")}
		}
	}
	return nil
}

// kept is the number of samples that are not discarded.
func (a *acquisition) kept() int { return int(a.samples) - int(a.discardPre) - int(a.discardPost) }

// read fills dst with the kept samples of one coil, in the order of acquisition.
func (t *table) read(dst []complex128, a *acquisition, coil int) error {
	return array.Decoder{From: t.file, Start: a.address, Element: t.element}.Read(dst, coil*int(a.samples)+int(a.discardPre))
}
