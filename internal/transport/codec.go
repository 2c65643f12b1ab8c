package transport

import (
	"sync"

	"google.golang.org/grpc/encoding"
	protocodec "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
)

// A message with one chunk of a blob is between these sizes.
const (
	leastChunk = 32 << 10
	mostChunk  = 260 << 10
)

// codec is gRPC's own, but with a pool for the chunks of blobs. For each of those, gRPC's pool would
// clear a whole megabyte, at both ends of the link.
type codec struct{ encoding.CodecV2 }

func newCodec() codec { return codec{encoding.GetCodecV2(protocodec.Name)} }

func (c codec) Marshal(value any) (mem.BufferSlice, error) {
	message, ok := value.(interface {
		proto.Message
		GetData() []byte
	})
	if !ok || len(message.GetData()) < leastChunk || proto.Size(message) > mostChunk {
		return c.CodecV2.Marshal(value)
	}
	buffer := chunks.Get(0)
	var err error
	if *buffer, err = (proto.MarshalOptions{}).MarshalAppend(*buffer, message); err != nil {
		return nil, err
	}
	return mem.BufferSlice{mem.NewBuffer(buffer, chunks)}, nil
}

func (c codec) Unmarshal(data mem.BufferSlice, value any) error {
	message, ok := value.(proto.Message)
	if size := data.Len(); !ok || size < leastChunk || size > mostChunk {
		return c.CodecV2.Unmarshal(data, value)
	}
	buffer := data.MaterializeToBuffer(chunks)
	defer buffer.Free()
	return proto.Unmarshal(buffer.ReadOnlyData(), message)
}

// chunkPool does not clear its buffers, since each is overwritten up to its length.
type chunkPool struct{ pool sync.Pool }

var chunks = &chunkPool{sync.Pool{New: func() any { return new(make([]byte, mostChunk)) }}}

func (p *chunkPool) Get(length int) *[]byte {
	buffer := p.pool.Get().(*[]byte)
	*buffer = (*buffer)[:length]
	return buffer
}

func (p *chunkPool) Put(buffer *[]byte) { p.pool.Put(buffer) }
