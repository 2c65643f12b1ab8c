package pipeline

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/internal/console"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// reasonDelay is how long a job must wait for one reason before the user is told.
const reasonDelay = time.Second

// Follow is client.Follow on the console: it shows progress and says why the job waits. If it is
// cut short, its error says how to reattach, with the flags of "jobs fetch" in fetch, such as
// {"-o", folder}. A job that failed or was cancelled is not an error: see Verdict.
func (c *Cluster) Follow(ctx context.Context, job *pb.Job, fetch []string, onResult func(*pb.TaskResult) error) (*pb.Job, error) {
	return c.watch(ctx, job, fetch, nil, func(cluster *client.Client, w *watcher) (*pb.Job, error) {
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
	return c.fetch(ctx, job, fetch, nil, onResult)
}

func (c *Cluster) fetch(ctx context.Context, job *pb.Job, fetch []string, show gauge, onResult func(*pb.TaskResult, *kspace.Slice) error) (*pb.Job, error) {
	return c.watch(ctx, job, fetch, show, func(cluster *client.Client, w *watcher) (*pb.Job, error) {
		return cluster.Fetch(ctx, job.GetId(), w.update, func(result *pb.TaskResult, k *kspace.Slice) error {
			defer w.received()
			return onResult(result, k)
		})
	})
}

// watch runs follow with a watcher that reports to show, or to a progress bar of its own.
func (c *Cluster) watch(ctx context.Context, job *pb.Job, fetch []string, show gauge, follow func(*client.Client, *watcher) (*pb.Job, error)) (*pb.Job, error) {
	cluster, err := c.Client()
	if err != nil {
		return nil, err
	}
	if show == nil {
		if c.Remote() && !client.Finished(job) {
			c.ui.Statusf("following job %s", job.GetId())
		}
		progress := c.ui.Progress(shorten(Title(job)))
		defer progress.Done()
		show = progress.Set
	}
	w := &watcher{ui: c.ui, show: show, told: map[string]bool{}}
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

// watcher turns a job's changes into progress and status lines.
type watcher struct {
	ui   *console.Console
	show gauge

	mu      sync.Mutex
	job     *pb.Job
	results uint32
	reason  string
	timer   *time.Timer
	told    map[string]bool // reasons, without the figures in them
}

func (w *watcher) update(job *pb.Job) {
	if job.GetState() == pb.JobState_JOB_STATE_WAITING {
		w.setReason(job.GetWaitingReason())
	} else {
		w.setReason("")
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.job = job
	var details []string
	if job.GetTasks() > 1 {
		details = append(details, fmt.Sprintf("%d/%s", job.GetDone(), countTasks(job)))
	}
	if job.GetFailed() > 0 {
		details = append(details, fmt.Sprintf("%d failed", job.GetFailed()))
	}
	if job.GetState() == pb.JobState_JOB_STATE_WAITING {
		details = append(details, "waiting")
	}
	if !client.Finished(job) {
		w.show(job.GetProgress(), strings.Join(details, ", "))
	}
}

// received counts a result. Once the job has finished, the downloads are what is left to wait for.
func (w *watcher) received() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.results++; client.Finished(w.job) {
		w.show(float64(w.results)/float64(w.job.GetTasks()), fmt.Sprintf("%d/%s fetched", w.results, countTasks(w.job)))
	}
}

func (w *watcher) setReason(reason string) {
	gist := strings.Join(strings.FieldsFunc(reason, unicode.IsDigit), "")
	w.mu.Lock()
	defer w.mu.Unlock()
	if gist == w.reason {
		return
	}
	if w.reason = gist; w.timer != nil {
		w.timer.Stop()
	}
	if gist == "" || w.told[gist] {
		return
	}
	w.timer = time.AfterFunc(reasonDelay, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.reason == gist {
			w.told[gist] = true
			w.ui.Statusf("waiting: %s", reason)
		}
	})
}
