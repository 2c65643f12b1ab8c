package coordinator

import (
	"errors"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/offgrid-mri/offgrid/coordinator/internal/plan"
	"github.com/offgrid-mri/offgrid/coordinator/internal/state"
	"github.com/offgrid-mri/offgrid/coordinator/internal/store"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// maintain deletes old jobs and unused blobs, and compacts etcd, four times in each grace period.
func (l *leader) maintain() {
	var revision int64
	for delay := l.timing.maintenance; state.Pause(l.ctx, delay); delay = min(l.config.BlobGrace/4, 15*time.Minute) {
		now := time.Now()
		err := errors.Join(l.expireJobs(now), l.term.PruneKnown(l.ctx), l.collectBlobs(now))
		// History is kept for one round, so that watches that reconnect can resume.
		var compactErr error
		revision, compactErr = l.term.Compact(l.ctx, revision)
		if err = errors.Join(err, compactErr); err != nil && l.ctx.Err() == nil {
			l.log.Error("maintenance failed, and will run again", "error", err)
		}
	}
}

func (l *leader) expireJobs(now time.Time) error {
	records, err := l.term.Jobs(l.ctx)
	if err != nil {
		return err
	}
	expired := func(job *pb.Job) bool {
		return wire.Finished(job.GetState()) && now.Sub(job.GetFinishTime().AsTime()) > l.config.Retention
	}
	for _, listed := range records {
		if !expired(listed.GetJob()) {
			continue
		}
		// It may have been retried or deleted since the listing.
		err := l.withJob(l.ctx, listed.GetJob().GetId(), func(j *job, record *pb.JobRecord) error {
			if expired(record.GetJob()) {
				return l.forget(record.GetJob().GetId(), j)
			}
			return nil
		})
		if err != nil && status.Code(err) != codes.NotFound {
			return err
		}
	}
	return nil
}

func (l *leader) collectBlobs(now time.Time) error {
	deleted, err := l.store.Collect(l.ctx, now.Add(-l.config.BlobGrace), func() (func(string) bool, error) {
		used, err := l.blobsInUse()
		return used.holds, err
	})
	if deleted > 0 {
		l.metrics.collected.Add(float64(deleted))
		l.log.Info("blobs collected", "count", deleted)
	}
	return err
}

// blobsInUse reads every job. A record that it cannot read stops the collection.
func (l *leader) blobsInUse() (digestSet, error) {
	used := digestSet{}
	l.mu.Lock()
	for _, replica := range l.replicas {
		used.add(replica.Marker)
	}
	l.mu.Unlock()
	records, err := l.term.Jobs(l.ctx)
	if err != nil {
		return nil, err
	}
	for _, record := range records {
		spec, err := l.readSpec(l.ctx, record)
		if err != nil && !store.Lost(err) {
			return nil, err
		}
		used.add(record.GetSpecDigest())
		used.add(plan.Plan{Spec: spec}.Inputs()...)
		err = l.term.Results(l.ctx, record.GetJob().GetId(), func(result *pb.TaskResult) error {
			used.add(wire.OutcomeDigests(result.GetOutcome())...)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return used, nil
}
