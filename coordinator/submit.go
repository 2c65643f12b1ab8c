package coordinator

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/offgrid-mri/offgrid/coordinator/internal/plan"
	"github.com/offgrid-mri/offgrid/coordinator/internal/state"
	"github.com/offgrid-mri/offgrid/coordinator/internal/store"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

const (
	// submitTimeout bounds the time from seeing a job's blobs to recording the job, which the
	// collection of blobs relies on.
	submitTimeout = 5 * time.Minute
	// maxSummarised is the most samples that the coordinator reads for a slice with no sampling.
	maxSummarised = 1 << 21
	idLength      = 12
)

// jobID derives the ID from the idempotency key, so that a repeat finds its job with no index.
func jobID(key string) string {
	if key == "" {
		key = rand.Text()
	}
	return wire.Digest([]byte(key))[:idLength]
}

func (l *leader) submit(ctx context.Context, spec *pb.JobSpec) (*pb.Job, error) {
	ctx, cancel := context.WithTimeout(ctx, submitTimeout)
	defer cancel()
	if err := plan.Normalise(spec); err != nil {
		return nil, refusal(err)
	}
	if err := l.summarise(ctx, spec); err != nil {
		return nil, err
	}
	blob, err := proto.MarshalOptions{Deterministic: true}.Marshal(&pb.SpecBlob{FormatVersion: wire.FormatVersion, Spec: spec})
	if err != nil {
		return nil, refusal(err)
	}
	id := jobID(spec.GetIdempotencyKey())
	unlock, err := l.changes.lock(ctx, id)
	if err != nil {
		return nil, err
	}
	defer unlock()
	j, record, err := l.find(ctx, id)
	switch {
	case errors.Is(err, state.ErrNoJob):
		j, err = l.create(ctx, id, plan.Plan{Spec: spec}, blob)
	case err == nil && record.GetSpecDigest() != wire.Digest(blob):
		err = status.Errorf(codes.AlreadyExists, "job %s has this idempotency key and another spec: use a new key", id)
	}
	if err != nil {
		return nil, err
	}
	return l.describe(ctx, j, record)
}

func (l *leader) create(ctx context.Context, id string, p plan.Plan, blob []byte) (*job, error) {
	largest := l.largestWorker(ctx, p.Spec.GetSolverVersion())
	if err := p.Check(ctx, largest); ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return nil, refusal(err)
	}
	missing, err := l.store.Missing(ctx, p.Inputs())
	if err != nil {
		return nil, err
	}
	if len(missing) > 0 {
		return nil, status.Errorf(codes.NotFound, "the store lacks %d of the job's blobs, such as %s: write them first", len(missing), missing[0])
	}
	digest, err := l.store.Put(ctx, blob)
	if err != nil {
		return nil, err
	}
	record := &pb.JobRecord{FormatVersion: wire.FormatVersion, SpecDigest: digest, LargestWorkerBytes: uint64(largest), Job: &pb.Job{
		Id: id, Name: p.Spec.GetName(), Kind: p.Spec.GetKind(), State: pb.JobState_JOB_STATE_WAITING, CreateTime: timestamppb.Now(),
		SolverVersion: p.Spec.GetSolverVersion(), Slices: uint32(len(p.Spec.GetSlices())), Points: uint32(len(p.Spec.GetPoints())), Tasks: uint32(p.Tasks()),
	}}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := l.term.PutJob(record); err != nil {
		return nil, err
	}
	l.metrics.submitted.Inc()
	l.log.Info("job accepted", "job", id, "name", p.Spec.GetName(), "tasks", p.Tasks())
	return l.launch(record, p.Spec), nil
}

// summarise fills in the samplings that the client left out. Submissions take turns at it, to bound
// the memory that decoded slices take.
func (l *leader) summarise(ctx context.Context, spec *pb.JobSpec) error {
	if !slices.ContainsFunc(spec.GetSlices(), func(input *pb.Input) bool { return input.GetSampling() == nil }) {
		return nil
	}
	unlock, err := l.changes.lock(ctx, "summarise")
	if err != nil {
		return err
	}
	defer unlock()
	for i, input := range spec.GetSlices() {
		if input.GetSampling() != nil {
			continue
		}
		// A sample takes at most 16 bytes, and one in the mask.
		blob, err := l.store.Get(ctx, input.GetDigest(), 18*maxSummarised)
		if err != nil && !errors.Is(err, store.ErrTooLarge) {
			return fmt.Errorf("slice %d: %w", i, err)
		}
		if err != nil || wire.CountSamples(blob) > maxSummarised {
			return refusal(fmt.Errorf("slice %d has more than %d samples, so the spec must give its sampling", i, maxSummarised))
		}
		slice, err := wire.DecodeSlice(blob)
		if err != nil {
			return refusal(fmt.Errorf("slice %d: %w", i, err))
		}
		input.Sampling = wire.SamplingToProto(slice.Sampling())
	}
	return nil
}

// refusal is the status of a spec that cannot run.
func refusal(err error) error {
	if _, ok := errors.AsType[*plan.TooLargeError](err); ok {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	refused := status.New(codes.InvalidArgument, err.Error())
	if failure := wire.FailureFromError(err); failure.GetParameter() != "" {
		if detailed, err := refused.WithDetails(failure); err == nil {
			refused = detailed
		}
	}
	return refused.Err()
}
