package store

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/middleware"
	"gocloud.dev/blob"
	"gocloud.dev/blob/s3blob"
	"gocloud.dev/gcerrors"

	"github.com/offgrid-mri/offgrid/internal/wire"
)

// bucket keeps blob abcd… in the object PREFIX/blobs/abcd….
type bucket struct {
	*blob.Bucket
	name, prefix string
	client       *s3.Client
	connections  *http.Transport
}

func openBucket(ctx context.Context, address *url.URL) (backend, error) {
	settings, err := parseBucketSettings(address.Query())
	if err != nil {
		return nil, err
	}
	if address.Host == "" {
		return nil, errors.New("the store's URL names no bucket: write s3://BUCKET")
	}
	client, connections, err := connectS3(ctx, settings)
	if err != nil {
		return nil, err
	}
	opened, err := s3blob.OpenBucket(ctx, client, address.Host, nil)
	if err != nil {
		return nil, err
	}
	return &bucket{opened, address.Host, strings.Trim(address.Path, "/"), client, connections}, nil
}

func (b *bucket) key(in area, digest string) string { return path.Join(b.prefix, string(in), digest) }

// write streams one request, where gocloud's writer would hold tens of megabytes of each blob. The
// server discards a body that ends early.
func (b *bucket) write(ctx context.Context, digest string, size int64, fill func(io.Writer) error) error {
	if size == 0 {
		if err := fill(io.Discard); err != nil {
			return err
		}
		return b.put(ctx, digest, 0, http.NoBody)
	}
	body, feed := io.Pipe()
	answer := make(chan error, 1)
	go func() {
		// The SDK would send a bare pipe in chunks, with no length.
		answer <- b.put(ctx, digest, size, io.LimitReader(body, size))
		body.Close()
	}()
	fillErr := fill(feed)
	feed.CloseWithError(fillErr)
	if err := <-answer; fillErr == nil || err != nil && errors.Is(fillErr, io.ErrClosedPipe) {
		return err
	}
	return fillErr
}

// put signs the request with the blob's digest, which is the hash that S3 checks a body against.
func (b *bucket) put(ctx context.Context, digest string, size int64, body io.Reader) error {
	setHash := middleware.InitializeMiddlewareFunc("SetDigest",
		func(ctx context.Context, in middleware.InitializeInput, next middleware.InitializeHandler) (middleware.InitializeOutput, middleware.Metadata, error) {
			return next.HandleInitialize(v4.SetPayloadHash(ctx, digest), in)
		})
	input := &s3.PutObjectInput{Bucket: &b.name, Key: aws.String(b.key(live, digest)), ContentLength: &size, Body: body}
	_, err := b.client.PutObject(ctx, input, func(o *s3.Options) {
		// A stream cannot be sent twice. Whoever sent the blob tries again.
		o.Retryer = aws.NopRetryer{}
		o.APIOptions = append(o.APIOptions, func(stack *middleware.Stack) error { return stack.Initialize.Add(setHash, middleware.After) })
	})
	if response, ok := errors.AsType[*awshttp.ResponseError](err); ok && response.HTTPStatusCode() == http.StatusInsufficientStorage {
		return ErrFull
	}
	return err
}

func (b *bucket) open(ctx context.Context, digest string) (io.ReadCloser, int64, error) {
	reader, err := b.NewReader(ctx, b.key(live, digest), nil)
	if err != nil {
		return nil, 0, bucketError(err)
	}
	return reader, reader.Size(), nil
}

func (b *bucket) stat(ctx context.Context, digest string) error {
	_, err := b.Attributes(ctx, b.key(live, digest))
	return bucketError(err)
}

func (b *bucket) discard(ctx context.Context, digest string) error {
	if err := b.Copy(ctx, b.key(trash, digest), b.key(live, digest), nil); err != nil {
		return bucketError(err)
	}
	return b.remove(ctx, live, digest)
}

// restore leaves the copy in the trash. S3 cannot move, and deleting it could interleave with a
// discard so that neither copy remained.
func (b *bucket) restore(ctx context.Context, digest string) error {
	return bucketError(b.Copy(ctx, b.key(live, digest), b.key(trash, digest), nil))
}

func (b *bucket) remove(ctx context.Context, in area, digest string) error {
	return bucketError(b.Delete(ctx, b.key(in, digest)))
}

func (b *bucket) list(ctx context.Context, in area, visit func(string, time.Time) error) error {
	prefix := b.key(in, "") + "/"
	for objects := b.List(&blob.ListOptions{Prefix: prefix}); ; {
		object, err := objects.Next(ctx)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if digest := strings.TrimPrefix(object.Key, prefix); wire.CheckDigest(digest) == nil {
			if err := visit(digest, object.ModTime); err != nil {
				return err
			}
		}
	}
}

// tidy has nothing to do, since a request that fails leaves nothing.
func (b *bucket) tidy(time.Time) error { return nil }

func (b *bucket) Close() error {
	b.connections.CloseIdleConnections()
	return b.Bucket.Close()
}

func bucketError(err error) error {
	if gcerrors.Code(err) == gcerrors.NotFound {
		return ErrMissing
	}
	return err
}
