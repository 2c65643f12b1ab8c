package pipeline

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/internal/console"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Follow is client.Follow on the console: it shows progress and says why the job waits. If it is
// cut short, its error says how to reattach, with the flags of "jobs fetch" in fetch, such as
// {"-o", folder}. A job that failed or was cancelled is not an error: see Verdict.
func (c *Cluster) Follow(ctx context.Context, job *pb.Job, fetch []string, onResult func(*pb.TaskResult) error) (*pb.Job, error) {
	return c.watch(ctx, job, fetch, &watcher{}, func(cluster *client.Client, w *watcher) (*pb.Job, error) {
		if onResult == nil {
			return cluster.Follow(ctx, job.GetId(), w.update, nil)
		}
		return cluster.Follow(ctx, job.GetId(), w.update, func(result *pb.TaskResult) error {
			defer w.received()
			return onResult(result)
		})
	})
}

// Fetch is to client.Fetch what Follow is to client.Follow.
func (c *Cluster) Fetch(ctx context.Context, job *pb.Job, fetch []string, onResult func(*pb.TaskResult, *kspace.Slice) error) (*pb.Job, error) {
	return c.fetch(ctx, job, fetch, &watcher{}, onResult)
}

func (c *Cluster) fetch(ctx context.Context, job *pb.Job, fetch []string, w *watcher, onResult func(*pb.TaskResult, *kspace.Slice) error) (*pb.Job, error) {
	return c.watch(ctx, job, fetch, w, func(cluster *client.Client, w *watcher) (*pb.Job, error) {
		return cluster.Fetch(ctx, job.GetId(), w.update, func(result *pb.TaskResult, k *kspace.Slice) error {
			defer w.received()
			return onResult(result, k)
		})
	})
}

// watch runs follow with w, and gives w a progress bar unless it has a gauge.
func (c *Cluster) watch(ctx context.Context, job *pb.Job, fetch []string, w *watcher, follow func(*client.Client, *watcher) (*pb.Job, error)) (*pb.Job, error) {
	cluster, err := c.Client()
	if err != nil {
		return nil, err
	}
	if w.show == nil {
		if c.Remote() && !client.Finished(job) {
			c.ui.Statusf("following job %s", job.GetId())
		}
		progress := c.ui.Progress(shorten(Title(job)))
		defer progress.Done()
		w.show = progress.Set
	}
	w.ui, w.told = c.ui, map[string]bool{}
	defer w.setReason("")
	final, err := follow(cluster, w)
	if err != nil {
		return nil, c.cutShort(ctx, job, fetch, err)
	}
	return final, nil
}

// shorten names a file in few enough letters to leave room for a bar.
func shorten(path string) string {
	const longest = 20
	name := []rune(filepath.Base(path))
	if len(name) > longest {
		return "..." + string(name[len(name)-longest+3:])
	}
	return string(name)
}

// cutShort adds to err how the user can come back to a job.
func (c *Cluster) cutShort(ctx context.Context, job *pb.Job, fetch []string, err error) error {
	if ctx.Err() != nil && c.keepsJobs() {
		err = errors.New("interrupted")
	}
	switch {
	case errors.Is(err, client.ErrNotFound):
		return err
	case c.Remote() && fetch == nil:
		return fmt.Errorf("%w\nthe job carries on; to reattach: %s", err, c.Command("jobs", "wait", job.GetId()))
	case c.Remote():
		return fmt.Errorf("%w\nthe job stays on the cluster; to reattach: %s\nto stop it: %s", err,
			c.Command(append([]string{"jobs", "fetch", job.GetId()}, fetch...)...), c.Command("jobs", "cancel", job.GetId()))
	case c.keepsJobs():
		return fmt.Errorf("%w\nfinished slices are kept in %s: run the same command to resume", err, c.config.DataDir)
	}
	return err
}

// Verdict is nil for a job that succeeded, and otherwise says what went wrong and what to do next.
// fetch is as for Follow, or nil if there is nothing more to fetch.
func (c *Cluster) Verdict(job *pb.Job, fetch []string) error {
	var message string
	switch job.GetState() {
	case pb.JobState_JOB_STATE_SUCCEEDED:
		return nil
	case pb.JobState_JOB_STATE_CANCELLED:
		message = fmt.Sprintf("%s was cancelled with %d of %s done", Title(job), job.GetDone(), countTasks(job))
	default:
		message = fmt.Sprintf("%s: %d of %s failed, the first with: %s", Title(job), job.GetFailed(), countTasks(job), job.GetFirstFailure())
		if job.GetFailed() == 0 { // the job itself failed, as when its spec is lost
			message = fmt.Sprintf("%s failed: %s", Title(job), job.GetFirstFailure())
		}
	}
	if c.keepsJobs() {
		message += "\nto run the rest again: " + c.Command("jobs", "retry", job.GetId())
	}
	if c.keepsJobs() && fetch != nil && job.GetDone() > 0 {
		message += "\nto fetch what is done: " + c.Command(append([]string{"jobs", "fetch", job.GetId(), "--partial"}, fetch...)...)
	}
	return errors.New(message)
}

// Title is a job's name, or its ID if it has none.
func Title(job *pb.Job) string {
	if job.GetName() == "" {
		return "job " + job.GetId()
	}
	return job.GetName()
}

func countTasks(job *pb.Job) string {
	if job.GetTasks() == job.GetSlices() {
		return console.Count(int(job.GetTasks()), "slice")
	}
	return console.Count(int(job.GetTasks()), "task")
}
