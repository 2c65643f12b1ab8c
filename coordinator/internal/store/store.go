// Package store keeps blobs under their digests, in a folder or an S3 bucket.
//
// Deleting takes two steps, a grace period apart: a blob is first moved to the trash, from which any
// look-up brings it back. So a collector needs no lock, and even one that has lost the leadership
// cannot take a blob from a job that is being submitted.
package store

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/offgrid-mri/offgrid/internal/wire"
)

// The errors that callers tell apart. Any other means that the store is out of order.
var (
	ErrMissing  = errors.New("is not in the store")
	ErrDamaged  = errors.New("was damaged in the store, and has been deleted")
	ErrMismatch = errors.New("does not match its digest or size")
	ErrFull     = errors.New("the blob store is full: free some space on its disk or bucket")
)

// Lost reports whether a read failed because the blob is missing or damaged.
func Lost(err error) bool { return errors.Is(err, ErrMissing) || errors.Is(err, ErrDamaged) }

// area is a part of the store.
type area string

const (
	live  area = "blobs"
	trash area = "trash"
)

// backend is plain storage. Its methods give ErrMissing for an absent blob.
type backend interface {
	// write stores what fill writes, durably, unless fill fails.
	write(ctx context.Context, digest string, size int64, fill func(io.Writer) error) error
	open(ctx context.Context, digest string) (io.ReadCloser, int64, error)
	stat(ctx context.Context, digest string) error
	// discard moves a blob to the trash, where its age starts from zero. restore undoes that.
	discard(ctx context.Context, digest string) error
	restore(ctx context.Context, digest string) error
	remove(ctx context.Context, in area, digest string) error
	list(ctx context.Context, in area, visit func(digest string, modified time.Time) error) error
	// tidy removes what writers that died before the given time left behind.
	tidy(before time.Time) error
	io.Closer
}

// Store is safe for concurrent use, also by several processes. Callers check digests' syntax.
type Store struct{ backend backend }

// Open opens a folder, a file:// URL or an s3:// URL. With noSync, a folder's writes may not survive
// a power cut.
func Open(ctx context.Context, location string, noSync bool) (*Store, error) {
	backend, err := openBackend(ctx, location, noSync)
	if err != nil {
		return nil, err
	}
	return &Store{backend}, nil
}

func openBackend(ctx context.Context, location string, noSync bool) (backend, error) {
	if location == "" {
		return nil, errors.New("no store was given: name a folder or s3://BUCKET")
	}
	if !strings.Contains(location, "://") {
		return openFolder(location, noSync)
	}
	address, err := url.Parse(location)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the store is not a valid URL: %w", errors.Unwrap(err))
	case address.User != nil:
		return nil, errors.New("the store's URL may not hold credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	case address.Scheme == "s3":
		return openBucket(ctx, address)
	case address.Scheme == "file" && address.Host == "" && address.Path != "":
		return openFolder(address.Path, noSync)
	}
	return nil, fmt.Errorf("%q is not a store: name a folder, file:///FOLDER or s3://BUCKET", location)
}

// Close releases the store's connections.
func (s *Store) Close() error { return s.backend.Close() }

// Write stores the chunks that next returns before io.EOF. They must add up to the digest and size.
// An error from next is returned as it is.
func (s *Store) Write(ctx context.Context, digest string, size int64, next func() ([]byte, error)) error {
	return s.backend.write(ctx, digest, size, func(w io.Writer) error {
		// S3 stores a blob on its last byte, so the last chunk waits until the whole is checked.
		var last []byte
		hash, left := sha256.New(), size
		for left >= 0 {
			chunk, err := next()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
			hash.Write(chunk)
			if left -= int64(len(chunk)); left <= 0 {
				last = append(last, chunk...)
			} else if _, err := w.Write(chunk); err != nil {
				return err
			}
		}
		if left != 0 || hex.EncodeToString(hash.Sum(nil)) != digest {
			return blobError(digest, ErrMismatch)
		}
		_, err := w.Write(last)
		return err
	})
}

// Put stores a blob that is in memory, and returns its digest.
func (s *Store) Put(ctx context.Context, blob []byte) (string, error) {
	digest := wire.Digest(blob)
	return digest, s.backend.write(ctx, digest, int64(len(blob)), func(w io.Writer) error {
		_, err := w.Write(blob)
		return err
	})
}

// Visitor takes the next chunk of a blob of some size. The chunk is valid only during the call.
type Visitor func(size int64, chunk []byte) error

// Read passes a blob to visit in at least one chunk. Damage is found after the last.
func (s *Store) Read(ctx context.Context, digest string, visit Visitor) error {
	hash := sha256.New()
	err := s.ReadUnchecked(ctx, digest, func(size int64, chunk []byte) error {
		hash.Write(chunk)
		return visit(size, chunk)
	})
	if err == nil && hex.EncodeToString(hash.Sum(nil)) != digest {
		return s.dropDamaged(ctx, digest)
	}
	return err
}

// ReadUnchecked is Read for a caller that checks the digest.
func (s *Store) ReadUnchecked(ctx context.Context, digest string, visit Visitor) error {
	content, size, err := s.backend.open(ctx, digest)
	if errors.Is(err, ErrMissing) {
		if err = s.rescue(ctx, digest); err == nil {
			content, size, err = s.backend.open(ctx, digest)
		}
	}
	if err != nil {
		return blobError(digest, err)
	}
	defer content.Close()
	buffer := make([]byte, min(size, wire.ChunkBytes))
	for left, first := size, true; left > 0 || first; first = false {
		chunk := buffer[:min(left, wire.ChunkBytes)]
		if _, err := io.ReadFull(content, chunk); err != nil {
			return fmt.Errorf("reading blob %s: %w", digest, err)
		}
		left -= int64(len(chunk))
		if err := visit(size, chunk); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) dropDamaged(ctx context.Context, digest string) error {
	for _, in := range []area{trash, live} {
		if err := s.backend.remove(ctx, in, digest); err != nil && !errors.Is(err, ErrMissing) {
			return fmt.Errorf("deleting the damaged blob %s: %w", digest, err)
		}
	}
	return blobError(digest, ErrDamaged)
}

// ErrTooLarge is Get's answer to a blob past its limit.
var ErrTooLarge = errors.New("is too large to read whole")

// Get returns a blob of at most limit bytes.
func (s *Store) Get(ctx context.Context, digest string, limit int64) ([]byte, error) {
	var blob []byte
	err := s.Read(ctx, digest, func(size int64, chunk []byte) error {
		if size > limit {
			return blobError(digest, ErrTooLarge)
		}
		blob = append(slices.Grow(blob, int(size)-len(blob)), chunk...)
		return nil
	})
	return blob, err
}

// Missing returns those of the digests that are not stored. The others stay for at least a grace
// period, whether or not a job refers to them.
func (s *Store) Missing(ctx context.Context, digests []string) ([]string, error) {
	absent := make([]bool, len(digests))
	check := func(ctx context.Context, i int) error {
		err := s.backend.stat(ctx, digests[i])
		if errors.Is(err, ErrMissing) {
			err = s.rescue(ctx, digests[i])
		}
		if absent[i] = errors.Is(err, ErrMissing); absent[i] {
			return nil
		}
		return err
	}
	if err := each(ctx, len(digests), check); err != nil {
		return nil, err
	}
	var missing []string
	for i, digest := range digests {
		if absent[i] {
			missing = append(missing, digest)
		}
	}
	return missing, nil
}

// rescue brings a blob back from the trash, unless someone else just has.
func (s *Store) rescue(ctx context.Context, digest string) error {
	err := s.backend.restore(ctx, digest)
	if errors.Is(err, ErrMissing) {
		return s.backend.stat(ctx, digest)
	}
	return err
}

// each makes n calls, several at a time to hide a remote store's latency.
func each(ctx context.Context, n int, call func(ctx context.Context, i int) error) error {
	if n == 1 {
		return call(ctx, 0)
	}
	lanes := min(n, 16)
	group, ctx := errgroup.WithContext(ctx)
	for lane := range lanes {
		group.Go(func() (err error) {
			for i := lane; i < n && err == nil; i += lanes {
				if err = ctx.Err(); err == nil {
					err = call(ctx, i)
				}
			}
			return err
		})
	}
	return group.Wait()
}

func blobError(digest string, err error) error {
	if Lost(err) || errors.Is(err, ErrMismatch) || errors.Is(err, ErrTooLarge) {
		return fmt.Errorf("blob %s %w", digest, err)
	}
	return err
}
