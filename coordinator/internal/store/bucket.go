package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"gocloud.dev/blob"
	"gocloud.dev/blob/s3blob"
	"gocloud.dev/gcerrors"
	"golang.org/x/sync/semaphore"

	"github.com/offgrid-mri/offgrid/internal/wire"
)

const (
	// S3's client holds a blob in memory while it writes it, up to about uploadBuffer. Writes wait so
	// that together they hold no more than uploadBudget.
	uploadBuffer = 32 << 20
	uploadBudget = 96 << 20
	// answerTimeout bounds the wait for a frozen server.
	answerTimeout = 30 * time.Second
)

// bucket keeps blob abcd… in the object PREFIX/blobs/abcd….
type bucket struct {
	*blob.Bucket
	prefix  string
	uploads *semaphore.Weighted
}

// bucketSettings are the parameters of an s3:// URL.
type bucketSettings struct {
	endpoint, region string
	pathStyle        bool
}

func parseBucketSettings(query url.Values) (bucketSettings, error) {
	settings := bucketSettings{query.Get("endpoint"), query.Get("region"), query.Get("endpoint") != ""}
	for key := range query {
		switch key {
		case "endpoint", "region":
		case "use_path_style":
			var err error
			if settings.pathStyle, err = strconv.ParseBool(query.Get(key)); err != nil {
				return settings, fmt.Errorf("the store's use_path_style is %q: write true or false", query.Get(key))
			}
		default:
			return settings, fmt.Errorf("the store's URL has the parameter %q: use endpoint, region or use_path_style", key)
		}
	}
	if e := settings.endpoint; e != "" && !strings.HasPrefix(e, "http://") && !strings.HasPrefix(e, "https://") {
		return settings, fmt.Errorf("the store's endpoint %q must start with https:// or http://", e)
	}
	return settings, nil
}

func openBucket(ctx context.Context, address *url.URL) (backend, error) {
	settings, err := parseBucketSettings(address.Query())
	if err != nil {
		return nil, err
	}
	if address.Host == "" {
		return nil, errors.New("the store's URL names no bucket: write s3://BUCKET")
	}
	client, err := connectS3(ctx, settings)
	if err != nil {
		return nil, err
	}
	opened, err := s3blob.OpenBucket(ctx, client, address.Host, &s3blob.Options{RequestChecksumCalculation: aws.RequestChecksumCalculationWhenRequired})
	if err != nil {
		return nil, err
	}
	return &bucket{opened, strings.Trim(address.Path, "/"), semaphore.NewWeighted(uploadBudget)}, nil
}

// connectS3 takes credentials from the environment or the AWS files, never from the instance
// metadata service. Blobs carry their own digests, so it leaves out the checksums that many S3
// servers refuse.
func connectS3(ctx context.Context, settings bucketSettings) (*s3.Client, error) {
	shared, err := config.LoadDefaultConfig(ctx,
		config.WithEC2IMDSClientEnableState(imds.ClientDisabled),
		config.WithDefaultsMode(aws.DefaultsModeStandard),
		config.WithRequestChecksumCalculation(aws.RequestChecksumCalculationWhenRequired),
		config.WithResponseChecksumValidation(aws.ResponseChecksumValidationWhenRequired),
		config.WithHTTPClient(awshttp.NewBuildableClient().WithTransportOptions(func(t *http.Transport) {
			t.ResponseHeaderTimeout, t.MaxIdleConnsPerHost = answerTimeout, 64
		})))
	if err != nil {
		return nil, fmt.Errorf("reading the AWS configuration: %w", err)
	}
	if _, err := shared.Credentials.Retrieve(ctx); err != nil {
		return nil, fmt.Errorf("the S3 store has no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY (%w)", err)
	}
	return s3.NewFromConfig(shared, func(o *s3.Options) {
		o.Region = cmp.Or(settings.region, o.Region, "us-east-1")
		o.UsePathStyle = settings.pathStyle
		o.Retryer = retry.NewStandard(func(r *retry.StandardOptions) { r.RateLimiter, r.MaxBackoff = ratelimit.None, time.Second })
		if settings.endpoint != "" {
			o.BaseEndpoint = &settings.endpoint
		}
	}), nil
}

func (b *bucket) key(in area, digest string) string { return path.Join(b.prefix, string(in), digest) }

func (b *bucket) write(ctx context.Context, digest string, size int64, fill func(io.Writer) error) error {
	if err := b.uploads.Acquire(ctx, min(size, uploadBuffer)); err != nil {
		return err
	}
	defer b.uploads.Release(min(size, uploadBuffer))
	ctx, abort := context.WithCancel(ctx)
	defer abort()
	writer, err := b.NewWriter(ctx, b.key(live, digest), &blob.WriterOptions{ContentType: "application/octet-stream", MaxConcurrency: 2})
	if err != nil {
		return bucketWriteError(err)
	}
	if err := fill(writer); err != nil {
		abort()
		writer.Close()
		return bucketWriteError(err)
	}
	return bucketWriteError(writer.Close())
}

func bucketWriteError(err error) error {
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

// tidy leaves unfinished multipart uploads to the bucket's lifecycle rule.
func (b *bucket) tidy(time.Time) error { return nil }

func bucketError(err error) error {
	if gcerrors.Code(err) == gcerrors.NotFound {
		return ErrMissing
	}
	return err
}
