package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// The fields of a SliceBlob that are written and read in place, to save a copy of each.
const (
	samplesField protowire.Number = 5
	maskField    protowire.Number = 6
)

// EncodeSlice returns the blob of a slice with all its values: a serialised SliceBlob. It uses single
// precision when that loses nothing. Equal slices give equal bytes.
func EncodeSlice(s *kspace.Slice) []byte { return encode(s, false) }

// EncodeInput is EncodeSlice for a valid input or reference. Where it saves space, the blob holds only
// the measured samples, and decodes to a slice with a mask and zeros outside it.
func EncodeInput(s *kspace.Slice) []byte {
	mask, measured := s.Measured(), 0
	for _, marked := range mask {
		measured += bit(marked)
	}
	if 8*measured > 7*len(mask) {
		return encode(s, false)
	}
	packed, n := make([]complex128, measured*s.Coils+1), 0
	for coil := range s.Coils {
		for i, v := range s.Coil(coil) {
			packed[n] = v
			n += bit(mask[i])
		}
	}
	return encode(&kspace.Slice{Size: s.Size, Coils: s.Coils, Data: packed[:n], Mask: mask}, true)
}

// bit compiles to no branch, which a random mask would mispredict half the time.
func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

func encode(s *kspace.Slice, packed bool) []byte {
	precision, width := pb.Precision_PRECISION_COMPLEX128, 16
	if fitsSingle(s.Data) {
		precision, width = pb.Precision_PRECISION_COMPLEX64, 8
	}
	head := &pb.SliceBlob{FormatVersion: FormatVersion, Size: SizeToProto(s.Size), Coils: toCount(s.Coils), Precision: precision, Packed: packed}
	// Marshalling fails only on invalid strings, and the head has no strings.
	blob, _ := proto.MarshalOptions{}.MarshalAppend(make([]byte, 0, 64+width*len(s.Data)+len(s.Mask)), head)
	blob, samples := appendField(blob, samplesField, width*len(s.Data))
	if width == 8 {
		for i, v := range s.Data {
			binary.LittleEndian.PutUint64(samples[8*i:], uint64(math.Float32bits(float32(real(v))))|uint64(math.Float32bits(float32(imag(v))))<<32)
		}
	} else {
		for i, v := range s.Data {
			binary.LittleEndian.PutUint64(samples[16*i:], math.Float64bits(real(v)))
			binary.LittleEndian.PutUint64(samples[16*i+8:], math.Float64bits(imag(v)))
		}
	}
	if s.Mask != nil {
		var mask []byte
		blob, mask = appendField(blob, maskField, len(s.Mask))
		for i, measured := range s.Mask {
			mask[i] = byte(bit(measured))
		}
	}
	return blob
}

func fitsSingle(data []complex128) bool {
	for _, v := range data {
		if complex128(complex64(v)) != v {
			return false
		}
	}
	return true
}

// appendField extends blob, within its capacity, by a field of n bytes for the caller to fill.
func appendField(blob []byte, field protowire.Number, n int) (extended, content []byte) {
	blob = protowire.AppendVarint(protowire.AppendTag(blob, field, protowire.BytesType), uint64(n))
	return blob[:len(blob)+n], blob[len(blob) : len(blob)+n]
}

// DecodeSlice reads what EncodeSlice or any protobuf library writes. It checks the shape against the
// limits and the blob's length before it allocates, and leaves the values to Slice.Validate.
func DecodeSlice(blob []byte) (*kspace.Slice, error) {
	message, err := parseSlice(blob)
	if err != nil {
		return nil, fmt.Errorf("the blob is not a slice: %w", err)
	}
	if err := checkSlice(message); err != nil {
		return nil, err
	}
	s, samples := kspace.New(SizeFromProto(message.GetSize()), int(message.GetCoils())), message.GetSamples()
	if len(message.GetMask()) > 0 {
		s.Mask = make([]bool, s.Size.Len())
		for i, measured := range message.GetMask() {
			s.Mask[i] = measured != 0
		}
	}
	var count int
	if message.GetPrecision() == pb.Precision_PRECISION_COMPLEX64 {
		for count = 0; count < len(samples)/8; count++ {
			pair := binary.LittleEndian.Uint64(samples[8*count:])
			s.Data[count] = complex(float64(math.Float32frombits(uint32(pair))), float64(math.Float32frombits(uint32(pair>>32))))
		}
	} else {
		for count = 0; count < len(samples)/16; count++ {
			re, im := binary.LittleEndian.Uint64(samples[16*count:]), binary.LittleEndian.Uint64(samples[16*count+8:])
			s.Data[count] = complex(math.Float64frombits(re), math.Float64frombits(im))
		}
	}
	if message.GetPacked() {
		spread(s, count)
	}
	return s, nil
}

// spread moves the first count samples to the measured positions, and leaves zeros at the others.
func spread(s *kspace.Slice, count int) {
	for coil := s.Coils - 1; coil >= 0; coil-- {
		data := s.Coil(coil)
		for i := len(data) - 1; i >= 0; i-- {
			measured := bit(s.Mask[i])
			count -= measured
			choices := [2]complex128{0, s.Data[count]}
			data[i] = choices[measured]
		}
	}
}

// CountSamples returns how many samples DecodeSlice would allocate, or zero if it would fail.
func CountSamples(blob []byte) int {
	message, err := parseSlice(blob)
	if err != nil || checkSlice(message) != nil {
		return 0
	}
	return SizeFromProto(message.GetSize()).Len() * int(message.GetCoils())
}

// parseSlice is proto.Unmarshal, except that the samples and the mask alias blob.
func parseSlice(blob []byte) (*pb.SliceBlob, error) {
	message := &pb.SliceBlob{}
	for len(blob) > 0 {
		field, kind, n := protowire.ConsumeField(blob)
		if n < 0 {
			return nil, protowire.ParseError(n)
		}
		_, _, tag := protowire.ConsumeTag(blob)
		switch {
		case field == samplesField && kind == protowire.BytesType:
			message.Samples, _ = protowire.ConsumeBytes(blob[tag:])
		case field == maskField && kind == protowire.BytesType:
			message.Mask, _ = protowire.ConsumeBytes(blob[tag:])
		default:
			if err := (proto.UnmarshalOptions{Merge: true, DiscardUnknown: true}).Unmarshal(blob[:n], message); err != nil {
				return nil, err
			}
		}
		blob = blob[n:]
	}
	return message, nil
}

func checkSlice(message *pb.SliceBlob) error {
	if err := CheckVersion("the slice", message.GetFormatVersion()); err != nil {
		return err
	}
	size, coils := SizeFromProto(message.GetSize()), fromCount(message.GetCoils())
	if err := checkShape(size, coils); err != nil {
		return err
	}
	var width int
	switch message.GetPrecision() {
	case pb.Precision_PRECISION_COMPLEX64:
		width = 8
	case pb.Precision_PRECISION_COMPLEX128:
		width = 16
	default:
		return fmt.Errorf("the slice's precision is %v: set it to complex64 or complex128", message.GetPrecision())
	}
	mask, positions := message.GetMask(), size.Len()
	if len(mask) != positions && (len(mask) > 0 || message.GetPacked()) {
		return fmt.Errorf("the mask has %d entries, but a %v grid needs %d", len(mask), size, positions)
	}
	if message.GetPacked() {
		positions -= bytes.Count(mask, []byte{0})
	}
	if have, need := len(message.GetSamples()), width*coils*positions; have != need {
		return fmt.Errorf("the slice holds %d bytes of samples, but %d coils of %v need %d", have, coils, size, need)
	}
	return nil
}
