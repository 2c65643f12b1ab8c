// Package etcdtest gives a test an etcd of its own.
package etcdtest

import (
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/offgrid-mri/offgrid/internal/etcd"
)

// Start returns a client of a new, empty member that stops with the test.
func Start(t testing.TB) *clientv3.Client {
	t.Helper()
	server, err := etcd.Start(t.Context(), etcd.Config{Dir: t.TempDir(), Ephemeral: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	return server.Client()
}
