// Package monitor serves a server's probes and metrics over plain HTTP, since Kubernetes's probes
// present no certificate. Nothing served here holds job data or changes anything.
package monitor

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// The paths that Serve answers.
const (
	LivePath    = "/livez"
	ReadyPath   = "/readyz"
	MetricsPath = "/metrics"
)

// NewRegistry returns a registry that holds the Go runtime's and the process's metrics.
func NewRegistry() *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
}

// Serve answers on listener until stop is called. ready returns why the server cannot take work, or
// nil. Liveness does not depend on it, because a restart cures no outage of etcd.
func Serve(listener net.Listener, metrics prometheus.Gatherer, ready func() error) (stop func()) {
	mux := http.NewServeMux()
	mux.Handle("GET "+MetricsPath, promhttp.HandlerFor(metrics, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	mux.Handle("GET "+LivePath, probe(func() error { return nil }))
	mux.Handle("GET "+ReadyPath, probe(ready))
	server := &http.Server{Handler: mux, ReadTimeout: 5 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute}
	go server.Serve(listener) //nolint:errcheck // it ends when stop closes the server
	return func() { server.Close() }
}

func probe(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
}

// Check asks the server at address for one of its probes, and returns its reason if it fails.
func Check(ctx context.Context, address, path string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+path, nil)
	if err != nil {
		return err
	}
	direct := &http.Transport{DisableKeepAlives: true} // and no proxy
	response, err := direct.RoundTrip(request)
	if err != nil {
		return fmt.Errorf("no answer from %s: %w", address, err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 512))
		return fmt.Errorf("%s answered %s: %s", address, response.Status, strings.TrimSpace(string(reason)))
	}
	return nil
}
