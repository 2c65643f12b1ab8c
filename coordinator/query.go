package coordinator

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/offgrid-mri/offgrid/coordinator/internal/state"
	"github.com/offgrid-mri/offgrid/coordinator/internal/store"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// jobsPerMessage keeps a list of the largest statuses within a gRPC message.
const jobsPerMessage = 256

// find returns a job's record, and the job itself if it has not finished. The caller holds the job's
// lock in changes.
func (l *leader) find(ctx context.Context, id string) (*job, *pb.JobRecord, error) {
	l.mu.Lock()
	if j := l.jobs[id]; j != nil {
		defer l.mu.Unlock()
		return j, j.record, nil
	}
	l.mu.Unlock()
	record, err := l.term.Job(ctx, id)
	if err == nil && !wire.Finished(record.GetJob().GetState()) {
		// Every unfinished job of this term is in memory, so a later leader wrote this one.
		err = errLeaderChanged
	}
	return nil, record, err
}

// withJob calls use while nothing else starts or stops the job.
func (l *leader) withJob(ctx context.Context, id string, use func(*job, *pb.JobRecord) error) error {
	if len(id) != idLength || !wire.IsHex(id) {
		return status.Errorf(codes.NotFound, "there is no job %.40q: an ID has %d hex digits", id, idLength)
	}
	unlock, err := l.changes.lock(ctx, id)
	if err != nil {
		return err
	}
	defer unlock()
	j, record, err := l.find(ctx, id)
	if errors.Is(err, state.ErrNoJob) {
		return status.Errorf(codes.NotFound, "there is no job %s: it may have been deleted, or be older than the retention of %v", id, l.config.Retention)
	} else if err != nil {
		return err
	}
	return use(j, record)
}

// lookUp is find for a caller that changes nothing.
func (l *leader) lookUp(ctx context.Context, id string) (j *job, record *pb.JobRecord, err error) {
	err = l.withJob(ctx, id, func(foundJob *job, foundRecord *pb.JobRecord) error {
		j, record = foundJob, foundRecord
		return nil
	})
	return j, record, err
}

// describe returns the status of what find gave. It waits for a resumed job's results to be read.
func (l *leader) describe(ctx context.Context, j *job, record *pb.JobRecord) (*pb.Job, error) {
	if j == nil {
		return record.GetJob(), nil
	}
	select {
	case <-j.loaded:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.status(j), nil
}

func (l *leader) getJob(ctx context.Context, request *pb.GetJobRequest) (*pb.GetJobResponse, error) {
	j, record, err := l.lookUp(ctx, request.GetId())
	if err != nil {
		return nil, err
	}
	job, err := l.describe(ctx, j, record)
	return &pb.GetJobResponse{Job: job}, err
}

func (l *leader) getJobSpec(ctx context.Context, request *pb.GetJobSpecRequest, send func(*pb.GetJobSpecResponse) error) error {
	_, record, err := l.lookUp(ctx, request.GetId())
	if err != nil {
		return err
	}
	spec, err := l.readSpec(ctx, record)
	if store.Lost(err) {
		return status.Errorf(codes.DataLoss, "the job's spec is lost (%v): submit the job again, which reuses its results", err)
	} else if err != nil {
		return err
	}
	for _, part := range wire.SplitSpec(spec) {
		if err := send(&pb.GetJobSpecResponse{Spec: part}); err != nil {
			return err
		}
	}
	return nil
}

func (l *leader) listJobs(ctx context.Context, _ *pb.ListJobsRequest, send func(*pb.ListJobsResponse) error) error {
	records, err := l.term.Jobs(ctx)
	if err != nil {
		return err
	}
	var jobs []*pb.Job
	for _, record := range records {
		job := record.GetJob()
		if !wire.Finished(job.GetState()) {
			response, err := l.getJob(ctx, &pb.GetJobRequest{Id: job.GetId()})
			if status.Code(err) == codes.NotFound {
				continue
			} else if err != nil {
				return err
			}
			job = response.GetJob()
		}
		jobs = append(jobs, job)
	}
	slices.SortFunc(jobs, func(a, b *pb.Job) int {
		return cmp.Or(a.GetCreateTime().AsTime().Compare(b.GetCreateTime().AsTime()), cmp.Compare(a.GetId(), b.GetId()))
	})
	for chunk := range slices.Chunk(jobs, jobsPerMessage) {
		if err := send(&pb.ListJobsResponse{Jobs: chunk}); err != nil {
			return err
		}
	}
	return nil
}
