package coordinator

import (
	"context"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/offgrid-mri/offgrid/coordinator/internal/store"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// halt stops a job's work, and reports whether the job is still unfinished. If so, the caller must
// conclude, forget or launch it.
func (l *leader) halt(j *job) bool {
	if j == nil {
		return false
	}
	l.dequeue(j)
	<-j.idle
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.jobs[j.id] == j
}

// resume drives a halted job afresh from its records.
func (l *leader) resume(halted *job, record *pb.JobRecord) *job {
	j := l.launch(record, nil)
	if halted != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		halted.notify()
	}
	return j
}

func (l *leader) cancelJob(ctx context.Context, request *pb.CancelJobRequest) (*pb.CancelJobResponse, error) {
	response := &pb.CancelJobResponse{}
	return response, l.withJob(ctx, request.GetId(), func(j *job, record *pb.JobRecord) (err error) {
		if j != nil {
			if err := l.cancel(ctx, j); err != nil {
				return err
			}
		}
		response.Job, err = l.describe(ctx, j, record)
		return err
	})
}

func (l *leader) cancel(ctx context.Context, j *job) error {
	if _, err := l.describe(ctx, j, nil); err != nil || !l.halt(j) {
		return err
	}
	err := l.conclude(j, pb.JobState_JOB_STATE_CANCELLED, "")
	if err != nil {
		l.resume(j, j.record)
	}
	return err
}

func (l *leader) deleteJob(ctx context.Context, request *pb.DeleteJobRequest) (*pb.DeleteJobResponse, error) {
	return &pb.DeleteJobResponse{}, l.withJob(ctx, request.GetId(), func(j *job, _ *pb.JobRecord) error {
		return l.forget(request.GetId(), j)
	})
}

// forget deletes a job. Its blobs are left to be collected.
func (l *leader) forget(id string, j *job) error {
	l.halt(j)
	// A deletion fails only at the end of the term, so there is no job to resume.
	if err := l.term.DeleteJob(id); err != nil {
		return err
	}
	l.log.Info("job deleted", "job", id)
	l.mu.Lock()
	defer l.mu.Unlock()
	if delete(l.jobs, id); j != nil {
		j.notify()
	}
	return nil
}

func (l *leader) retryJob(ctx context.Context, request *pb.RetryJobRequest) (*pb.RetryJobResponse, error) {
	if err := checkDigests(request.GetLostDigests()...); err != nil {
		return nil, err
	}
	response := &pb.RetryJobResponse{}
	return response, l.withJob(ctx, request.GetId(), func(j *job, record *pb.JobRecord) error {
		again, err := l.tasksToRetry(ctx, request)
		if err != nil {
			return err
		}
		incomplete := j == nil && len(request.GetLostDigests()) == 0 && record.GetJob().GetState() != pb.JobState_JOB_STATE_SUCCEEDED
		if len(again) > 0 || incomplete {
			if j, err = l.reopen(ctx, j, record, again); err != nil {
				return err
			}
		}
		response.Job, err = l.describe(ctx, j, record)
		return err
	})
}

// tasksToRetry returns the tasks whose named blobs are indeed lost or, with none named, the failed ones.
func (l *leader) tasksToRetry(ctx context.Context, request *pb.RetryJobRequest) (indices []uint32, err error) {
	named := setOf(request.GetLostDigests())
	var suspects []*pb.TaskResult
	err = l.term.Results(ctx, request.GetId(), func(result *pb.TaskResult) error {
		if len(named) == 0 && result.GetFailure() != nil {
			indices = append(indices, result.GetIndex())
		} else if named.holdsAny(wire.OutcomeDigests(result.GetOutcome())) {
			suspects = append(suspects, result)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	lost := digestSet{}
	for _, result := range suspects {
		digests := wire.OutcomeDigests(result.GetOutcome())
		for _, digest := range slices.DeleteFunc(slices.Clone(digests), lost.holds) {
			err := l.store.Read(ctx, digest, func(int64, []byte) error { return nil })
			if lost[digest] = store.Lost(err); err != nil && !lost[digest] {
				return nil, err
			}
		}
		if lost.holdsAny(digests) {
			indices = append(indices, result.GetIndex())
		}
	}
	return indices, nil
}

// reopen marks a job as unfinished before it drops any result, so that no crash leaves a finished job
// with a gap.
func (l *leader) reopen(ctx context.Context, j *job, record *pb.JobRecord, drop []uint32) (*job, error) {
	opened := proto.CloneOf(record)
	opened.Job.State, opened.Job.FinishTime, opened.Job.FirstFailure = pb.JobState_JOB_STATE_WAITING, nil, ""
	opened.LargestWorkerBytes = uint64(l.largestWorker(ctx, record.GetJob().GetSolverVersion()))
	if unfinished := l.halt(j); !unfinished {
		if err := l.term.PutJob(opened); err != nil {
			return nil, err
		}
	}
	if err := l.term.DeleteTasks(record.GetJob().GetId(), drop); err != nil {
		return nil, err
	}
	l.log.Info("job retried", "job", record.GetJob().GetId(), "dropped", len(drop))
	return l.resume(j, opened), nil
}
