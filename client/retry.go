package client

import (
	"context"
	"math/rand/v2"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/status"

	"github.com/offgrid-mri/offgrid/internal/transport"
)

const (
	// A client that has had no answer yet waits this long for a connection, in case the coordinator
	// is starting, and this long for a leader, which outlasts a failover.
	firstConnection = 3 * time.Second
	firstAnswer     = 20 * time.Second

	callTimeout = time.Minute
	longestWait = time.Second
)

// retrier paces the attempts at one call.
type retrier struct {
	client *Client
	since  time.Time // of the first failure in a row
	wait   time.Duration
	told   bool
}

// succeeded starts the client's patience afresh.
func (r *retrier) succeeded() {
	r.client.answered.Store(true)
	*r = retrier{client: r.client}
}

// failed waits and returns nil if the call should be tried again, and otherwise its final error.
func (r *retrier) failed(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	c := r.client
	if !transient(err) || c.conn.GetState() == connectivity.Shutdown {
		return c.refusal(err)
	}
	if r.since.IsZero() {
		r.since = time.Now()
	}
	if time.Since(r.since) >= c.patience(err) {
		return c.outage(err)
	}
	if !r.told && time.Since(r.since) >= time.Second && c.config.OnRetry != nil && c.patience(err) > firstConnection {
		r.told = true
		c.config.OnRetry(c.outage(err))
	}
	r.wait = min(2*r.wait+10*time.Millisecond, longestWait)
	select {
	case <-time.After(r.wait/2 + rand.N(r.wait/2)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// transient is also true of a deadline or a cancellation that was not the caller's.
func transient(err error) bool {
	switch status.Code(err) {
	case codes.Unavailable, codes.Aborted, codes.DeadlineExceeded, codes.Canceled:
		return true
	default:
		return false
	}
}

func (c *Client) patience(err error) time.Duration {
	switch {
	case c.answered.Load():
		return c.config.Patience
	case c.conn.GetState() == connectivity.Ready:
		return min(c.config.Patience, firstAnswer)
	case transport.Rejected(status.Convert(err).Message()):
		return 0
	default:
		return min(c.config.Patience, firstConnection)
	}
}

// retry repeats attempt until it succeeds, is refused, or patience runs out.
func retry[T any](ctx context.Context, c *Client, attempt func() (T, error)) (T, error) {
	for pace := (retrier{client: c}); ; {
		value, err := attempt()
		if err == nil {
			pace.succeeded()
			return value, nil
		}
		if err := pace.failed(ctx, err); err != nil {
			return value, err
		}
	}
}

// call is retry for a short call, each attempt at which has a time limit.
func call[T any](ctx context.Context, c *Client, attempt func(context.Context) (T, error)) (T, error) {
	return retry(ctx, c, func() (T, error) {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		return attempt(ctx)
	})
}
