package mat5

import (
	"encoding/binary"
	"io"
)

// maxShort bounds the flags, the dimensions and the name of a variable.
const maxShort = 4096

// stream reads data elements in order, and counts the bytes.
type stream struct {
	io.Reader
	order binary.ByteOrder
	at    int64
}

type tag struct {
	kind uint32
	size int64
}

func (s *stream) take(n int64) ([]byte, error) {
	data := make([]byte, n)
	_, err := io.ReadFull(s, data)
	s.at += n
	return data, err
}

// tag reads an element's type and size. An element of up to four bytes packs both into one word.
func (s *stream) tag() (tag, error) {
	word, err := s.take(4)
	first := s.order.Uint32(word)
	if err != nil || first>>16 != 0 {
		return tag{first & 0xffff, min(int64(first>>16), 4)}, err
	}
	word, err = s.take(4)
	return tag{first, int64(s.order.Uint32(word))}, err
}

// short reads a small element and its padding, and returns its data.
func (s *stream) short() ([]byte, error) {
	t, err := s.tag()
	if err != nil || t.size > maxShort {
		return nil, errDamaged
	}
	data, err := s.take(t.size + -(s.at+t.size)&7)
	return data[:t.size], err
}
