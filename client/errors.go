package client

import (
	"errors"
	"fmt"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/offgrid-mri/offgrid/internal/wire"
)

// Errors to test for with errors.Is. Errors from the cluster also answer to status.Code.
var (
	// ErrNotFound is a job or a blob that the cluster does not have.
	ErrNotFound = errors.New("not found")
	// ErrUnavailable is a cluster that stayed out of reach, or without a leader, for too long.
	ErrUnavailable = errors.New("unavailable")
)

// statusError prints a gRPC status as its message alone.
type statusError struct{ status *status.Status }

func (e statusError) Error() string              { return e.status.Message() }
func (e statusError) GRPCStatus() *status.Status { return e.status }

func (e statusError) Is(target error) bool {
	return target == ErrNotFound && e.status.Code() == codes.NotFound ||
		target == ErrUnavailable && e.status.Code() == codes.Unavailable
}

// lostError is a blob that is missing or damaged. Follow has its task computed again.
type lostError struct {
	digest string
	cause  error
}

func (e lostError) Error() string { return e.cause.Error() }
func (e lostError) Unwrap() error { return e.cause }

// refusal turns a coordinator's final answer into an error for people.
func refusal(err error) error {
	if failure := wire.FailureFromStatus(err); failure != nil {
		return wire.ErrorFromFailure(failure)
	}
	if s, ok := status.FromError(err); ok && err != nil {
		return statusError{s}
	}
	return err
}

// outage explains a call that no coordinator could take.
func (c *Client) outage(err error) error {
	cause := status.Convert(err).Message()
	if _, inner, ok := strings.Cut(cause, "connection error: desc = "); ok {
		cause = strings.NewReplacer("transport: ", "", "Error while dialing: ", "").Replace(strings.Trim(inner, `"`))
	}
	message := fmt.Sprintf("the cluster at %s is unavailable: %s", strings.Join(c.config.Addresses, ", "), cause)
	switch {
	case c.answered.Load():
	case strings.Contains(cause, "does not look like a TLS handshake"):
		message += ": it does not use TLS, so leave out --tls-dir"
	case rejected(err):
		message += ": check that --tls-dir holds a current certificate of this cluster"
	case c.config.TLSDir == "" && strings.Contains(cause, "server preface"):
		message += ": if it uses TLS, give --tls-dir"
	case strings.Contains(cause, "connection refused"):
		message += ": check the address, and that 'offgrid coordinator' runs there"
	}
	return statusError{status.New(codes.Unavailable, message)}
}

// rejected reports whether one side of a connection turned down the other's TLS.
func rejected(err error) bool {
	message := status.Convert(err).Message()
	return strings.Contains(message, "tls: ") || strings.Contains(message, "x509: ") || strings.Contains(message, "server's certificate")
}
