package coordinator

import (
	"context"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

const (
	// resultsPerMessage keeps the largest results within a gRPC message.
	resultsPerMessage = 256
	// watchInterval is the least time between two updates. The last one does not wait for it.
	watchInterval = 20 * time.Millisecond
)

// errRestarted ends a watch whose results may no longer hold. A new watch sees what became of the job.
var errRestarted = status.Error(codes.Unavailable, "the job was restarted or deleted: watch it again")

type watchSender func(*pb.WatchJobResponse) error

func (l *leader) watchJob(ctx context.Context, request *pb.WatchJobRequest, send func(*pb.WatchJobResponse) error) error {
	j, record, err := l.lookUp(ctx, request.GetId())
	switch {
	case err != nil:
		return err
	case j != nil:
		return l.watchLive(ctx, j, request.GetResults(), send)
	case request.GetResults():
		return l.replay(ctx, record, send)
	}
	return send(&pb.WatchJobResponse{Job: record.GetJob()})
}

func (l *leader) watchLive(ctx context.Context, j *job, withResults bool, send watchSender) error {
	if _, err := l.describe(ctx, j, nil); err != nil {
		return err
	}
	var last *pb.Job
	for sent := 0; ; {
		l.mu.Lock()
		job, results, changed, replaced := l.status(j), j.results[sent:], j.nextChange(), l.jobs[j.id] != j
		l.mu.Unlock()
		finished := wire.Finished(job.GetState())
		if replaced && !finished {
			return errRestarted
		}
		if sent += len(results); !withResults {
			results = nil
		}
		if len(results) > 0 || !proto.Equal(job, last) {
			if err := send.update(job, results); err != nil || finished {
				return err
			}
		}
		last = job
		select {
		case <-j.idle:
		case <-time.After(watchInterval):
		}
		// The reason for waiting also depends on other jobs, which do not signal this one.
		select {
		case <-changed:
		case <-time.After(time.Second):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// update sends a status with any number of results.
func (send watchSender) update(job *pb.Job, results []*pb.TaskResult) error {
	for ; len(results) > resultsPerMessage; results = results[resultsPerMessage:] {
		if err := send(&pb.WatchJobResponse{Job: unfinished(job), Results: results[:resultsPerMessage]}); err != nil {
			return err
		}
	}
	return send(&pb.WatchJobResponse{Job: job, Results: results})
}

// unfinished is the status for a message that is not the last.
func unfinished(job *pb.Job) *pb.Job {
	if wire.Finished(job.GetState()) {
		job = proto.CloneOf(job)
		job.State, job.FinishTime = pb.JobState_JOB_STATE_RUNNING, nil
	}
	return job
}

// replay streams a finished job's results from etcd.
func (l *leader) replay(ctx context.Context, record *pb.JobRecord, send watchSender) error {
	job := record.GetJob()
	var results []*pb.TaskResult
	err := l.term.Results(ctx, job.GetId(), func(result *pb.TaskResult) (err error) {
		if len(results) == resultsPerMessage {
			results, err = nil, send.update(unfinished(job), results)
		}
		// A sweep that was cancelled while it ran trials again may hold another winner's results.
		if result.GetStage() <= job.GetStage() {
			results = append(results, result)
		}
		return err
	})
	if err != nil {
		return err
	}
	// The pages were read at different moments, and make a whole only if the job stood still.
	if _, now, err := l.lookUp(ctx, job.GetId()); err != nil {
		return err
	} else if !proto.Equal(now, record) {
		return errRestarted
	}
	return send.update(job, results)
}
