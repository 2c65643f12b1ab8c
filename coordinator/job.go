package coordinator

import (
	"cmp"
	"context"
	"log/slog"
	"sync"

	"google.golang.org/protobuf/proto"

	"github.com/offgrid-mri/offgrid/coordinator/internal/plan"
	"github.com/offgrid-mri/offgrid/coordinator/internal/schedule"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// job is an unfinished job in the leader's memory. One goroutine drives it through its stages.
type job struct {
	id  string
	log *slog.Logger
	// ctx ends the driver and the attempts.
	ctx  context.Context
	stop context.CancelFunc
	// loaded is closed once the status means something, and idle once nothing can write for the job.
	loaded, idle chan struct{}
	markLoaded   func()
	attempting   sync.WaitGroup

	// The driver alone writes these, while the job has no attempts.
	plan   plan.Plan
	winner int

	// The leader's mutex guards the rest.
	record *pb.JobRecord
	stage  pb.Stage
	// results only grows, so a watcher can keep its place in it.
	results              []*pb.TaskResult
	done, failed, reused uint32
	// firstFailure is the failed task of the lowest index in the present stage.
	firstFailure *pb.TaskResult
	// stageEnd is the number of results at which stageDone is closed.
	stageEnd  int
	stageDone chan struct{}
	attempts  map[*schedule.Attempt]float64 // with the fraction done
	// problem is a fault of etcd or the store that holds the job up. wasted is why a worker could not
	// store a result, until one can.
	problem, wasted string
	// changed, if anyone waits, is closed at the next change.
	changed chan struct{}
}

func (j *job) add(result *pb.TaskResult) {
	j.results, j.wasted = append(j.results, result), ""
	if result.GetFailure() == nil {
		j.done++
	} else {
		j.failed++
		if j.firstFailure == nil || result.GetIndex() < j.firstFailure.GetIndex() {
			j.firstFailure = result
		}
	}
	if result.GetReused() {
		j.reused++
	}
	if len(j.results) == j.stageEnd {
		close(j.stageDone)
	}
	j.notify()
}

func (j *job) notify() {
	if j.changed != nil {
		close(j.changed)
		j.changed = nil
	}
}

func (j *job) nextChange() <-chan struct{} {
	if j.changed == nil {
		j.changed = make(chan struct{})
	}
	return j.changed
}

// status describes a job. The caller holds the leader's mutex.
func (l *leader) status(j *job) *pb.Job {
	status := proto.CloneOf(j.record.GetJob())
	if wire.Finished(status.GetState()) {
		return status
	}
	status.Stage, status.Done, status.Failed, status.Reused = j.stage, j.done, j.failed, j.reused
	status.Running = min(uint32(len(j.attempts)), status.GetTasks()-j.done-j.failed)
	status.State = pb.JobState_JOB_STATE_WAITING
	if len(j.attempts) > 0 {
		status.State = pb.JobState_JOB_STATE_RUNNING
	}
	progress := float64(len(j.results))
	for _, fraction := range j.attempts {
		progress += fraction
	}
	status.Progress = min(progress/float64(status.GetTasks()), 1)
	var idle string
	if len(j.attempts) == 0 {
		idle = l.scheduler.Explain(j.id)
	}
	status.WaitingReason = cmp.Or(j.problem, idle, j.wasted)
	if j.stage != pb.Stage_STAGE_TRIAL {
		status.FirstFailure = j.describeFailure()
	}
	return status
}

func (j *job) describeFailure() string {
	if j.firstFailure == nil {
		return ""
	}
	step := j.plan.Step(int(j.firstFailure.GetIndex()), j.winner)
	return j.plan.Locate(step, wire.ErrorFromFailure(j.firstFailure.GetFailure())).Error()
}
