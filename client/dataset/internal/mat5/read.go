// Package mat5 reads the numeric arrays of MATLAB's level 5 files (versions 5 to 7), and writes them.
package mat5

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/zlib"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
)

// HeaderSize is the length of the text and version that start a file, of level 5 or of version 7.3.
const HeaderSize = 128

// Types of data elements.
const (
	typeInt8       = 1
	typeInt32      = 5
	typeUint32     = 6
	typeSingle     = 7
	typeDouble     = 9
	typeMatrix     = 14
	typeCompressed = 15
)

// Classes of arrays, and the flag beside the class.
const (
	classDouble = 6
	classSingle = 7
	classOpaque = 17
	flagComplex = 0x800
)

var (
	storedTypes = map[uint32]array.Element{
		1: {Kind: array.Int, Size: 1}, 2: {Kind: array.Uint, Size: 1}, 3: {Kind: array.Int, Size: 2}, 4: {Kind: array.Uint, Size: 2},
		5: {Kind: array.Int, Size: 4}, 6: {Kind: array.Uint, Size: 4}, 12: {Kind: array.Int, Size: 8}, 13: {Kind: array.Uint, Size: 8},
		typeSingle: {Size: 4}, typeDouble: {Size: 8},
	}
	// classTypes gives the stored type that holds each numeric class exactly.
	classTypes = map[uint32]uint32{classDouble: typeDouble, classSingle: typeSingle, 8: 1, 9: 2, 10: 3, 11: 4, 12: 5, 13: 6, 14: 12, 15: 13}

	otherClasses = map[uint32]string{
		1: "a cell array: save its contents as a variable of their own",
		2: "a struct: save its fields as variables, with save -struct",
		4: "text", 5: "sparse: save full(x) instead",
	}

	errDamaged = errors.New("a variable's header is damaged: copy or save the file again")
)

// Version returns the version field of a header: 0x100 for level 5, 0x200 for version 7.3, and zero
// if the bytes are not a MAT header.
func Version(header []byte) uint16 {
	if order := byteOrder(header); order != nil {
		return order.Uint16(header[124:])
	}
	return 0
}

func byteOrder(header []byte) binary.ByteOrder {
	if len(header) < HeaderSize {
		return nil
	}
	return map[string]binary.ByteOrder{"IM": binary.LittleEndian, "MI": binary.BigEndian}[string(header[126:128])]
}

// Read describes the variables of a file.
func Read(file *io.SectionReader) ([]array.Array, error) {
	header := make([]byte, HeaderSize)
	if err := array.ReadFull(file, header, 0); err != nil {
		return nil, err
	}
	order := byteOrder(header)
	if order == nil {
		return nil, errDamaged
	}
	var arrays []array.Array
	for at, count := int64(HeaderSize), 0; at < file.Size(); count++ {
		if count == array.MaxArrays {
			return nil, fmt.Errorf("the file has more than %d variables: save the k-space alone", array.MaxArrays)
		}
		top := stream{Reader: io.NewSectionReader(file, at, 8), order: order}
		t, err := top.tag()
		if err != nil || at+8+t.size > file.Size() {
			return nil, array.ErrTruncated
		}
		v := variable{stored: io.NewSectionReader(file, at, 8+t.size), order: order}
		if at += 8 + t.size; t.kind == typeCompressed { // and so not padded
			v.stored, v.compressed = io.NewSectionReader(v.stored, 8, t.size), true
		} else {
			at += -t.size & 7
		}
		if t.size == 0 {
			continue
		}
		if err := v.describe(); err != nil {
			return nil, err
		}
		if v.Name != "" { // MATLAB's own subsystem data has no name
			v.Open = v.open
			arrays = append(arrays, v.Array)
		}
	}
	return arrays, nil
}

// variable is one matrix element. Its positions count from the element's tag, after decompression.
type variable struct {
	array.Array
	stored     *io.SectionReader
	order      binary.ByteOrder
	compressed bool
	// partsAt is where the real part's tag lies, and size is where the element ends.
	partsAt, size int64
}

func (v *variable) content() (io.Reader, error) {
	stored := io.NewSectionReader(v.stored, 0, v.stored.Size())
	if !v.compressed {
		return stored, nil
	}
	r, err := zlib.NewReader(stored)
	if err != nil {
		return nil, array.Damaged(err)
	}
	return r, nil
}

// describe reads the flags, the dimensions and the name.
func (v *variable) describe() error {
	content, err := v.content()
	if err != nil {
		return err
	}
	s := stream{Reader: content, order: v.order}
	matrix, err := s.tag()
	if err != nil || matrix.kind != typeMatrix {
		return errDamaged
	}
	flags, err := s.short()
	if err != nil || len(flags) < 4 {
		return errDamaged
	}
	class := v.order.Uint32(flags) & 0xff
	var dims []byte
	if class != classOpaque {
		dims, err = s.short()
	}
	name, nameErr := s.short()
	if err != nil || nameErr != nil {
		return errDamaged
	}
	v.Name, v.partsAt, v.size = string(name), s.at, 8+matrix.size
	for ; len(dims) >= 4; dims = dims[4:] {
		v.Shape = append(v.Shape, int(int32(v.order.Uint32(dims))))
	}
	v.Element = storedTypes[classTypes[class]]
	v.Element.Complex = v.order.Uint32(flags)&flagComplex != 0
	v.Err = v.check(class)
	return nil
}

func (v *variable) check(class uint32) error {
	count, err := array.Count(v.Shape)
	switch {
	case otherClasses[class] != "":
		return errors.New("it is " + otherClasses[class])
	case !v.Element.Valid():
		return errors.New("it is not a numeric array")
	case err != nil:
		return err
	}
	v.Stride = array.ColumnMajor(v.Shape)
	if err := array.CheckSize(v.Shape, int64(count), v.size-v.partsAt); err != nil {
		return err
	}
	return array.CheckExpansion(v.Shape, v.size, v.stored.Size())
}

func (v *variable) open(ctx context.Context, scratch *array.Scratch) (array.Reader, error) {
	var element io.ReaderAt = v.stored
	if v.compressed {
		content, err := v.content()
		if err != nil {
			return nil, err
		}
		if element, err = scratch.Unpack(ctx, content, v.size); err != nil {
			return nil, err
		}
	}
	re, next, err := v.part(element, v.partsAt)
	if err != nil || !v.Element.Complex {
		return re, err
	}
	im, _, err := v.part(element, next)
	return planar{re, im}, err
}

// part finds the real or the imaginary numbers, whose type can be narrower than the class.
func (v *variable) part(element io.ReaderAt, at int64) (numbers array.Decoder, next int64, err error) {
	s := stream{Reader: io.NewSectionReader(element, at, 8), order: v.order}
	t, err := s.tag()
	stored, known := storedTypes[t.kind]
	if err != nil || !known {
		return numbers, 0, errDamaged
	}
	stored.BigEndian = v.order == binary.BigEndian
	start := at + s.at
	err = array.CheckSize(v.Shape, int64(array.Len(v.Shape)*stored.Size), min(t.size, v.size-start))
	return array.Decoder{From: element, Start: start, Element: stored}, (start + t.size + 7) &^ 7, err
}

// planar joins real and imaginary parts that are stored apart.
type planar struct{ re, im array.Decoder }

const pieceSamples = 8192

var pieces = sync.Pool{New: func() any { return new([pieceSamples]complex128) }}

func (p planar) Read(dst []complex128, offset int) error {
	if err := p.re.Read(dst, offset); err != nil {
		return err
	}
	piece := pieces.Get().(*[pieceSamples]complex128)
	defer pieces.Put(piece)
	for at := 0; at < len(dst); at += pieceSamples {
		im := piece[:min(pieceSamples, len(dst)-at)]
		if err := p.im.Read(im, offset+at); err != nil {
			return err
		}
		for i, v := range im {
			dst[at+i] = complex(real(dst[at+i]), real(v))
		}
	}
	return nil
}
