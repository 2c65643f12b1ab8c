package schedule

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/offgrid-mri/offgrid/internal/wire"
)

// settleTime is how long the first workers of a job must have been there before a larger one is no
// longer expected.
const settleTime = 10 * time.Second

// Largest returns the most memory that a worker of a solver version has, or zero if there is none.
func (s *Scheduler) Largest(version string) (memory int64) {
	for _, w := range s.workers {
		if w.serves(version) {
			memory = max(memory, w.Memory)
		}
	}
	return memory
}

// EvictOversized removes the tasks of a job that no worker can hold, and returns them with the limit
// that they pass. promised is the largest worker's memory when the job was accepted, or zero: tasks
// within it wait for such a worker to come back.
func (s *Scheduler) EvictOversized(now time.Time, id string, promised int64) (evicted []Task, limit int64) {
	j := s.find(id)
	if j == nil || j.queued == 0 {
		return nil, 0
	}
	settled := func(w *worker) bool { return w.serves(j.version) && now.Sub(w.joined) >= settleTime }
	if promised == 0 && !slices.ContainsFunc(s.workers, settled) {
		return nil, 0
	}
	limit = max(promised, s.Largest(j.version))
	for _, l := range j.lanes {
		evicted = append(evicted, l.evict(limit)...)
	}
	j.queued -= len(evicted)
	return evicted, limit
}

// Explain says why a job has tasks queued and none computing, or returns nothing if that is not so.
func (s *Scheduler) Explain(id string) string {
	j := s.find(id)
	if j == nil || j.queued == 0 || j.computing > 0 {
		return ""
	}
	var serving []*worker
	for _, w := range s.workers {
		if w.serves(j.version) {
			serving = append(serving, w)
		}
	}
	if len(serving) == 0 {
		return s.explainAbsence(j.version)
	}
	next := j.smallestNext()
	serving = slices.DeleteFunc(serving, func(w *worker) bool { return w.Memory < next.Memory })
	if len(serving) == 0 {
		return fmt.Sprintf("the next task needs %s of memory, but the largest worker has %s: start one with more --memory",
			wire.FormatBytes(next.Memory), wire.FormatBytes(s.Largest(j.version)))
	}
	return explainBusy(serving, next)
}

func (j *job) smallestNext() (next Task) {
	first := true
	for _, l := range j.lanes {
		if l.queued > 0 && (first || l.peek("").Memory < next.Memory) {
			next, first = l.peek(""), false
		}
	}
	return next
}

func (s *Scheduler) explainAbsence(version string) string {
	var versions []string
	for _, load := range s.Loads() {
		if load.Version == version {
			return "every worker that could run it is draining"
		}
		versions = append(versions, load.Version)
	}
	if len(versions) == 0 {
		return `no worker is registered: start one with "offgrid worker"`
	}
	slices.Sort(versions)
	return fmt.Sprintf("the job needs solver version %s, but the workers have %s", version, strings.Join(slices.Compact(versions), ", "))
}

func explainBusy(workers []*worker, next Task) string {
	slots, computing, troubled := 0, 0, 0
	for _, w := range workers {
		if w.problem != "" && w.computing == 0 {
			troubled++
		} else {
			slots, computing = slots+w.Slots, computing+w.computing
		}
	}
	switch {
	case troubled == len(workers):
		return fmt.Sprintf("worker %s: %s", workers[0].ID, workers[0].problem)
	case computing >= slots:
		return fmt.Sprintf("other jobs hold every slot (%d); this job shares them as they come free", slots)
	case next.alone():
		return fmt.Sprintf("a task has lost %d workers, and waits for one to itself", next.Losses)
	case slices.ContainsFunc(workers, func(w *worker) bool { return w.open >= 2*w.Slots }):
		return "the workers' results are still being stored"
	}
	return fmt.Sprintf("the next task waits for %s of memory to come free", wire.FormatBytes(next.Memory))
}
