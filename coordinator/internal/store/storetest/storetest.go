// Package storetest gives a test an S3 server of its own, on loopback.
package storetest

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// ClearAWS hides the machine's AWS settings from the test, and turns the metadata service off.
func ClearAWS(t testing.TB) {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AWS_CONFIG_FILE", os.DevNull)
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", os.DevNull)
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
}

// S3 starts a server with the bucket "scans", sets credentials, and returns the store's URL. wrap, if
// not nil, stands in front of the server.
func S3(t testing.TB, wrap func(http.Handler) http.Handler) string {
	t.Helper()
	ClearAWS(t)
	t.Setenv("AWS_ACCESS_KEY_ID", "test")
	t.Setenv("AWS_SECRET_ACCESS_KEY", "test")
	objects := s3mem.New()
	if err := objects.CreateBucket("scans"); err != nil {
		t.Fatal(err)
	}
	handler := gofakes3.New(objects).Server()
	if wrap != nil {
		handler = wrap(handler)
	}
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return "s3://scans/cluster?endpoint=" + server.URL
}
