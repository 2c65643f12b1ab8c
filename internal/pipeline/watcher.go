package pipeline

import (
	"fmt"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/internal/console"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// reasonDelay is how long a job must wait for one reason before the user is told.
const reasonDelay = time.Second

// watcher turns a job's changes into progress and status lines.
type watcher struct {
	ui   *console.Console
	show gauge
	// onFailure, if set, is called for each change of a job that has failed tasks.
	onFailure func()

	mu      sync.Mutex
	job     *pb.Job
	results uint32
	reason  string
	timer   *time.Timer
	told    map[string]bool // reasons, without the figures in them
}

func (w *watcher) update(job *pb.Job) {
	if job.GetFailed() > 0 && w.onFailure != nil {
		w.onFailure()
	}
	// A running job has a reason too, while etcd or the store refuses its results.
	w.setReason(job.GetWaitingReason())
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
