package etcd

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// twoDoors lets clients reach one member at two addresses, the second of which can freeze.
type twoDoors struct {
	net.Listener
	accepted chan net.Conn
	frozen   sync.RWMutex
	answers  atomic.Int64 // through the second
}

func (d *twoDoors) admit(listener net.Listener, wrap func(net.Conn) net.Conn) {
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		d.accepted <- wrap(conn)
	}
	d.accepted <- nil
}

func (d *twoDoors) Accept() (net.Conn, error) {
	if conn := <-d.accepted; conn != nil {
		return conn, nil
	}
	return nil, net.ErrClosed
}

type freezingConn struct {
	net.Conn
	doors *twoDoors
}

func (c freezingConn) Write(p []byte) (int, error) {
	c.doors.frozen.RLock()
	defer c.doors.frozen.RUnlock()
	c.doors.answers.Add(1)
	return c.Conn.Write(p)
}

func TestAFrozenMemberSwallowsOneCallOnly(t *testing.T) {
	second := listen(t)
	defer second.Close()
	doors := &twoDoors{Listener: listen(t), accepted: make(chan net.Conn, 16)}
	go doors.admit(doors.Listener, func(conn net.Conn) net.Conn { return conn })
	go doors.admit(second, func(conn net.Conn) net.Conn { return freezingConn{conn, doors} })
	defer start(t, Config{Dir: t.TempDir(), Ephemeral: true, Listener: doors}).Close()
	client, err := Connect([]string{doors.Addr().String(), second.Addr().String()}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	timesOut := func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 2*unanswered)
		defer cancel()
		_, err := client.Get(ctx, "key")
		return err != nil
	}
	for doors.answers.Load() < 20 {
		timesOut()
	}

	doors.frozen.Lock()
	defer doors.frozen.Unlock()
	lost := 0
	for range 8 {
		if timesOut() {
			lost++
		}
	}
	if lost != 1 {
		t.Errorf("%d calls timed out", lost)
	}
}
