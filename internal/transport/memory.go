package transport

import (
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc/test/bufconn"
)

const (
	memoryPrefix = "memory:"
	memoryBuffer = 64 << 10
)

var (
	memoryListeners sync.Map // from address to *memoryListener
	memoryCount     atomic.Int64
)

// ListenMemory returns a listener that only this process can reach, by passing its address to Dial.
func ListenMemory() net.Listener {
	l := &memoryListener{bufconn.Listen(memoryBuffer), memoryAddress(fmt.Sprint(memoryPrefix, memoryCount.Add(1)))}
	memoryListeners.Store(l.address, l)
	return l
}

type memoryListener struct {
	*bufconn.Listener
	address memoryAddress
}

func (l *memoryListener) Addr() net.Addr { return l.address }

func (l *memoryListener) Close() error {
	memoryListeners.Delete(l.address)
	return l.Listener.Close()
}

type memoryAddress string

func (memoryAddress) Network() string  { return "memory" }
func (a memoryAddress) String() string { return string(a) }

func dialMemory(ctx context.Context, address string) (net.Conn, error) {
	l, ok := memoryListeners.Load(memoryAddress(address))
	if !ok {
		return nil, fmt.Errorf("nothing in this process listens at %s", address)
	}
	return l.(*memoryListener).DialContext(ctx)
}
