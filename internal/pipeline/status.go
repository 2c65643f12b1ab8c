package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// Status is a job as the jobs commands show it.
type Status struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Kind is the command that submits such jobs.
	Kind     string    `json:"kind"`
	State    string    `json:"state"`
	Stage    string    `json:"stage,omitempty"`
	Created  time.Time `json:"created"`
	Seconds  float64   `json:"seconds"`
	Solver   string    `json:"solver"`
	Slices   uint32    `json:"slices"`
	Tasks    uint32    `json:"tasks"`
	Done     uint32    `json:"done"`
	Failed   uint32    `json:"failed"`
	Running  uint32    `json:"running"`
	Reused   uint32    `json:"reused"`
	Progress float64   `json:"progress"`
	// Waiting is why tasks have not started.
	Waiting      string    `json:"waiting,omitempty"`
	FirstFailure string    `json:"first_failure,omitempty"`
	Failures     []Failure `json:"failures,omitempty"`
}

// Failure is why one task gave nothing.
type Failure struct {
	Slice  uint32 `json:"slice"`
	Point  uint32 `json:"point"`
	Reason string `json:"reason"`
}

// NewStatus describes a job, without its Failures.
func NewStatus(job *pb.Job) Status {
	s := Status{
		ID: job.GetId(), Name: job.GetName(), Kind: word(job.GetKind()), State: word(job.GetState()),
		Created: job.GetCreateTime().AsTime(), Seconds: Age(job).Seconds(), Solver: job.GetSolverVersion(), Slices: job.GetSlices(),
		Tasks: job.GetTasks(), Done: job.GetDone(), Failed: job.GetFailed(), Running: job.GetRunning(), Reused: job.GetReused(),
		Progress: job.GetProgress(), Waiting: job.GetWaitingReason(), FirstFailure: job.GetFirstFailure(),
	}
	if job.GetKind() == pb.Kind_KIND_RECONSTRUCT {
		s.Kind = "recon"
	}
	if job.GetStage() != pb.Stage_STAGE_UNSPECIFIED {
		s.Stage = word(job.GetStage())
	}
	return s
}

// word is the last word of an enum's value, as in "running" for JOB_STATE_RUNNING.
func word(value fmt.Stringer) string {
	name := value.String()
	return strings.ToLower(name[strings.LastIndex(name, "_")+1:])
}

// Age is how long a job has been on the cluster, or took.
func Age(job *pb.Job) time.Duration {
	end := time.Now()
	if job.GetFinishTime() != nil {
		end = job.GetFinishTime().AsTime()
	}
	return max(end.Sub(job.GetCreateTime().AsTime()), 0)
}

// Explain is NewStatus with the reason of each task that has failed so far.
func (c *Cluster) Explain(ctx context.Context, job *pb.Job) (Status, error) {
	status := NewStatus(job)
	cluster, err := c.Client()
	if err != nil || job.GetFailed() == 0 {
		return status, err
	}
	results, err := cluster.Failures(ctx, job.GetId())
	for _, result := range results {
		status.Failures = append(status.Failures, Failure{result.GetSlice(), result.GetPoint(), wire.ErrorFromFailure(result.GetFailure()).Error()})
	}
	return status, err
}

// Print writes the status for people.
func (s Status) Print(text *console.Text) {
	text.Linef("job\t%s", s.ID)
	text.Linef("name\t%s", s.Name)
	text.Linef("kind\t%s of %s", s.Kind, console.Count(int(s.Slices), "slice"))
	text.Linef("state\t%s", s.state())
	if s.Waiting != "" {
		text.Linef("waiting\t%s", s.Waiting)
	}
	text.Linef("tasks\t%s", s.tasks())
	text.Linef("submitted\t%s", s.Created.Local().Format(time.DateTime+" MST"))
	text.Linef("time\t%s", duration(s.Seconds))
	s.printFailures(text)
}

func (s Status) state() string {
	text := s.State
	if s.Running > 0 {
		text += fmt.Sprintf(", %d%%", int(100*s.Progress))
	}
	if s.Running > 0 && s.Stage != "" {
		text += ", " + s.Stage + " stage"
	}
	return text
}

func (s Status) tasks() string {
	text := fmt.Sprintf("%d of %d done", s.Done, s.Tasks)
	for i, n := range []uint32{s.Reused, s.Running, s.Failed} {
		if n > 0 {
			text += fmt.Sprintf(", %d %s", n, [...]string{"of them reused", "running", "failed"}[i])
		}
	}
	return text
}

// printFailures gives each reason once, with the tasks that it ended.
func (s Status) printFailures(text *console.Text) {
	const mostReasons, mostTasks = 10, 5
	var reasons []string
	tasks := map[string][]string{}
	for _, failure := range s.Failures {
		if tasks[failure.Reason] == nil {
			reasons = append(reasons, failure.Reason)
		}
		task := fmt.Sprintf("slice %d", failure.Slice)
		if s.Tasks != s.Slices {
			task += fmt.Sprintf(" at point %d", failure.Point)
		}
		tasks[failure.Reason] = append(tasks[failure.Reason], task)
	}
	for _, reason := range reasons[:min(len(reasons), mostReasons)] {
		names := tasks[reason]
		if len(names) > mostTasks {
			names = append(names[:mostTasks], fmt.Sprintf("%d more", len(names)-mostTasks))
		}
		text.Linef("failed\t%s: %s", console.List(names), reason)
	}
	if len(reasons) > mostReasons {
		text.Linef("failed\t--json shows %s", console.Count(len(reasons)-mostReasons, "more reason"))
	} else if reasons == nil && s.FirstFailure != "" {
		text.Linef("failed\t%s", s.FirstFailure)
	}
}

// PrintJobs writes one row for each job.
func PrintJobs(text *console.Text, jobs []Status) {
	text.Linef("ID\tKIND\tSTATE\tDONE\tFAILED\tSUBMITTED\tTIME\tNAME")
	for _, s := range jobs {
		text.Linef("%s\t%s\t%s\t%d/%d\t%d\t%s\t%s\t%s", s.ID, s.Kind, s.State, s.Done, s.Tasks, s.Failed,
			s.Created.Local().Format(time.DateTime), duration(s.Seconds), s.Name)
	}
}

// Find returns the job with an ID, or the only one whose ID starts with it.
func (c *Cluster) Find(ctx context.Context, id string) (*pb.Job, error) {
	cluster, err := c.Client()
	if err != nil {
		return nil, err
	}
	job, err := cluster.Job(ctx, id)
	if err == nil || errors.Is(err, client.ErrUnavailable) || ctx.Err() != nil {
		return job, err
	}
	jobs, listErr := cluster.Jobs(ctx)
	if listErr != nil {
		return nil, err
	}
	const shortest = 4
	jobs = slices.DeleteFunc(jobs, func(job *pb.Job) bool { return len(id) < shortest || !strings.HasPrefix(job.GetId(), id) })
	switch len(jobs) {
	case 0:
		return nil, fmt.Errorf("there is no job %q; to see those that there are: %s", id, c.Command("jobs", "list"))
	case 1:
		return jobs[0], nil
	}
	return nil, fmt.Errorf("%d jobs start with %q: give more of the ID", len(jobs), id)
}
