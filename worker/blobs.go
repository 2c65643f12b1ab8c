package worker

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/offgrid-mri/offgrid/internal/transport"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

const (
	// blobRounds is how often each coordinator is tried before a task is given back.
	blobRounds = 4
	// A connection that has been unused for forgetAfter is closed, since replicas come and go.
	forgetAfter = 30 * time.Minute
)

// blobStore reads and writes blobs through the coordinators that each request names.
type blobStore struct {
	identity     *transport.Identity
	metrics      *metrics
	failWhenFull bool

	mu    sync.Mutex
	links map[string]*link // by address
}

type link struct {
	conn *grpc.ClientConn
	used time.Time
}

func (s *blobStore) read(ctx context.Context, addresses []string, digest string, limit int64) (blob []byte, err error) {
	err = s.try(ctx, addresses, func(blobs pb.BlobServiceClient) (err error) {
		blob, err = wire.DownloadUpTo(ctx, blobs, digest, limit)
		return err
	})
	switch {
	case wire.Lost(err):
		return nil, fmt.Errorf("the input is missing or damaged in the store, so submit it again: %s", status.Convert(err).Message())
	case status.Code(err) == codes.OutOfRange:
		return nil, errors.New(status.Convert(err).Message())
	case err != nil:
		return nil, returned("the worker cannot read its input: " + status.Convert(err).Message())
	}
	s.metrics.bytes.WithLabelValues("in").Add(float64(len(blob)))
	return blob, nil
}

func (s *blobStore) write(ctx context.Context, addresses []string, digest string, blob []byte) error {
	if len(blob) > wire.MaxBlobBytes {
		return fmt.Errorf("the result takes %s, past the limit of %s: use a smaller size or fewer coils",
			wire.FormatBytes(int64(len(blob))), wire.FormatBytes(wire.MaxBlobBytes))
	}
	err := s.try(ctx, addresses, func(blobs pb.BlobServiceClient) error { return wire.Upload(ctx, blobs, digest, blob) })
	if s.failWhenFull && status.Code(err) == codes.ResourceExhausted {
		return errors.New(status.Convert(err).Message())
	}
	if err != nil {
		return returned("the worker cannot store its result: " + status.Convert(err).Message())
	}
	s.metrics.bytes.WithLabelValues("out").Add(float64(len(blob)))
	return nil
}

// try goes through the addresses until one gives an answer that another would give too.
func (s *blobStore) try(ctx context.Context, addresses []string, transfer func(pb.BlobServiceClient) error) (err error) {
	for round := range blobRounds {
		if round > 0 {
			select {
			case <-time.After(50 * time.Millisecond << round):
			case <-ctx.Done():
				return err
			}
		}
		for _, address := range addresses {
			var conn *grpc.ClientConn
			if conn, err = s.connect(address); err == nil {
				err = transfer(pb.NewBlobServiceClient(conn))
			}
			if code := status.Code(err); err == nil || wire.Lost(err) || code == codes.ResourceExhausted || code == codes.OutOfRange || ctx.Err() != nil {
				return err
			}
		}
	}
	return err
}

func (s *blobStore) connect(address string) (*grpc.ClientConn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.links[address] == nil {
		conn, err := transport.Dial(s.identity, transport.Coordinator, address)
		if err != nil {
			return nil, err
		}
		s.forget(forgetAfter)
		if s.links == nil {
			s.links = map[string]*link{}
		}
		s.links[address] = &link{conn: conn}
	}
	s.links[address].used = time.Now()
	return s.links[address].conn, nil
}

func (s *blobStore) forget(unused time.Duration) {
	for address, link := range s.links {
		if time.Since(link.used) >= unused {
			link.conn.Close()
			delete(s.links, address)
		}
	}
}

func (s *blobStore) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.forget(0)
}
