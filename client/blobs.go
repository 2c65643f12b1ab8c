package client

import (
	"context"
	"fmt"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Up to this many blobs travel at once, and up to this many bytes unless one blob is larger.
const (
	blobsInFlight = 4
	bytesInFlight = 16 << 20
)

// share is the part of bytesInFlight that a blob takes.
func share(size int) int64 { return int64(min(max(size, bytesInFlight/blobsInFlight), bytesInFlight)) }

// Upload sends n slices to the cluster and returns them as a job's inputs. It asks read for each in
// turn, on the caller's goroutine, and is done with it before it asks for the next, so a volume need
// not fit in memory. Slices that the cluster already has are not sent, which makes a second Upload
// resume an interrupted one.
func (c *Client) Upload(ctx context.Context, n int, read func(i int) (*kspace.Slice, error)) ([]*pb.Input, error) {
	if n < 0 || n > wire.MaxSlices {
		return nil, fmt.Errorf("a job takes at most %d slices, not %d: split it", wire.MaxSlices, n)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var sending sync.WaitGroup
	room := semaphore.NewWeighted(bytesInFlight)
	inputs := make([]*pb.Input, n)
	for i := 0; i < n && ctx.Err() == nil; i++ {
		blob, sampling, err := encode(i, read)
		weight := share(len(blob))
		if err == nil {
			err = room.Acquire(ctx, weight)
		}
		if err != nil {
			cancel(err)
			break
		}
		sending.Go(func() {
			defer room.Release(weight)
			inputs[i] = &pb.Input{Digest: wire.Digest(blob), Sampling: sampling}
			if err := c.writeBlob(ctx, inputs[i].GetDigest(), blob); err != nil {
				cancel(err)
			}
		})
	}
	sending.Wait()
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	return inputs, nil
}

func encode(i int, read func(int) (*kspace.Slice, error)) ([]byte, *pb.Sampling, error) {
	slice, err := read(i)
	if err != nil {
		return nil, nil, err
	}
	if err := slice.Validate(); err != nil {
		return nil, nil, fmt.Errorf("slice %d: %w", i, err)
	}
	sampling := wire.SamplingToProto(slice.Sampling())
	if _, err := wire.SamplingFromProto(sampling); err != nil {
		return nil, nil, fmt.Errorf("slice %d: %w", i, err)
	}
	return wire.EncodeInput(slice), sampling, nil
}

func (c *Client) writeBlob(ctx context.Context, digest string, blob []byte) error {
	missing, err := call(ctx, c, func(ctx context.Context) (*pb.FindMissingBlobsResponse, error) {
		return c.blobs.FindMissingBlobs(ctx, &pb.FindMissingBlobsRequest{Digests: []string{digest}})
	})
	if err != nil || len(missing.GetDigests()) == 0 {
		return err
	}
	_, err = retry(ctx, c, func() (struct{}, error) { return struct{}{}, wire.Upload(ctx, c.blobs, digest, blob) })
	return err
}

// ReadBlob downloads a blob that an outcome names, and checks it against its digest.
func (c *Client) ReadBlob(ctx context.Context, digest string) ([]byte, error) {
	blob, err := retry(ctx, c, func() ([]byte, error) { return wire.Download(ctx, c.blobs, digest) })
	if wire.Lost(err) {
		return nil, lostError{digest, err}
	}
	return blob, err
}

// ReadSlice is ReadBlob for a blob that holds k-space.
func (c *Client) ReadSlice(ctx context.Context, digest string) (*kspace.Slice, error) {
	blob, err := c.ReadBlob(ctx, digest)
	if err != nil {
		return nil, err
	}
	return wire.DecodeSlice(blob)
}
