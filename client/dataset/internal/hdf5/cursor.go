package hdf5

import "bytes"

// undefined is an address that points nowhere, or an unlimited length.
const undefined = -1

// cursor decodes little-endian fields. After the first failure it gives zeros, so a structure can be
// read straight through and checked once.
type cursor struct {
	file *File
	data []byte
	pos  int
	err  error
}

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *cursor) left() int { return len(c.data) - c.pos }

func (c *cursor) take(n int) []byte {
	if c.err != nil || n < 0 || n > c.left() {
		c.fail(damaged("file's metadata"))
		return nil
	}
	c.pos += n
	return c.data[c.pos-n : c.pos]
}

func (c *cursor) skip(n int) { c.take(n) }

// sub returns a cursor over the next n bytes.
func (c *cursor) sub(n int) *cursor {
	data := c.take(n)
	return &cursor{file: c.file, data: data, err: c.err}
}

// int reads an unsigned field of size bytes. Values that no file could need come out as undefined.
func (c *cursor) int(size int) int {
	var value uint64
	for i, b := range c.take(size) {
		value |= uint64(b) << (8 * i)
	}
	if value >= 1<<56 {
		return undefined
	}
	return int(value)
}

func (c *cursor) wide(size int) int {
	value := c.int(size)
	if value == 1<<32-1 && size == 4 {
		return undefined
	}
	return value
}

func (c *cursor) address() int64 { return int64(c.wide(c.file.offsetSize)) }

func (c *cursor) length() int { return c.wide(c.file.lengthSize) }

func (c *cursor) expect(signature, what string) {
	if string(c.take(len(signature))) != signature {
		c.fail(damaged(what))
	}
}

// name reads a string that ends in NUL, and padding to a multiple of align.
func (c *cursor) name(align int) string {
	n := bytes.IndexByte(c.data[c.pos:], 0)
	name := string(c.take(n))
	c.skip(align - n%align)
	return name
}
