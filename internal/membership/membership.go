// Package membership keeps the list of live workers in etcd: each holds a leased key, and the
// leading coordinator watches them.
package membership

import (
	"context"
	"time"

	"github.com/offgrid-mri/offgrid/internal/wire"
)

// Prefix starts every worker's key. The worker's ID follows.
const Prefix = wire.KeyRoot + "workers/"

const (
	// leaseSeconds is how long a key outlives its worker's last sign of life.
	leaseSeconds = 8
	// callTimeout bounds one call to etcd, whose client would otherwise wait for ever.
	callTimeout = 3 * time.Second
	retryDelay  = 250 * time.Millisecond
)

// pause waits before the next try, and reports whether there should be one.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(retryDelay):
		return true
	}
}
