// Package certstest gives a test the certificates of a new cluster.
package certstest

import (
	"testing"

	"github.com/offgrid-mri/offgrid/internal/certs"
	"github.com/offgrid-mri/offgrid/internal/transport"
)

// Dir returns a folder as "offgrid certs" writes it.
func Dir(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	if _, err := certs.Issue(dir, certs.Options{}); err != nil {
		t.Fatal(err)
	}
	return dir
}

// Identity loads one role from dir.
func Identity(t testing.TB, dir string, role transport.Role) *transport.Identity {
	t.Helper()
	identity, err := transport.LoadIdentity(dir, role)
	if err != nil {
		t.Fatal(err)
	}
	return identity
}
