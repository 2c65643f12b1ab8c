// Package schedule decides which task runs where. It does no I/O, reads no clock and takes no lock.
package schedule

import (
	"cmp"
	"slices"
	"time"
)

// MaxLosses is the number of workers that a task may lose before it fails.
const MaxLosses = 3

// Task is what the scheduler knows of a task.
type Task struct {
	Index  int
	Memory int64
	// Input names the slice, which a worker keeps in its cache.
	Input string
	// Losses counts the workers that were lost while they ran it.
	Losses int
}

// alone reports whether the next attempt is the last. It gets a worker to itself, so that a task
// never fails for the fault of a neighbour.
func (t Task) alone() bool { return t.Losses == MaxLosses-1 }

// Attempt is a task placed on a worker. It holds its place until Finish, Return or Lose.
type Attempt struct {
	Task
	Job     string
	Worker  Worker
	Threads int

	job       *job
	worker    *worker
	computing bool
}

// Scheduler holds the queued tasks and the workers' loads. Its zero value is ready for use.
type Scheduler struct {
	jobs    []*job
	workers []*worker
	// turn counts placements, so that jobs with equal shares take turns.
	turn int64
}

// job is the queue of one job, in lanes of similar memory, the largest first.
type job struct {
	id, version string
	lanes       []*lane
	queued      int
	computing   int
	lastTurn    int64
}

func (s *Scheduler) find(id string) *job {
	if i := slices.IndexFunc(s.jobs, func(j *job) bool { return j.id == id }); i >= 0 {
		return s.jobs[i]
	}
	return nil
}

// Add queues tasks of a job for the workers of a solver version.
func (s *Scheduler) Add(id, version string, tasks []Task) {
	j := s.find(id)
	if j == nil {
		j = &job{id: id, version: version}
		s.jobs = append(s.jobs, j)
	}
	for _, task := range tasks {
		j.push(task)
	}
}

// Remove drops a job's queue. Its attempts keep their places until they end.
func (s *Scheduler) Remove(id string) {
	s.jobs = slices.DeleteFunc(s.jobs, func(j *job) bool { return j.id == id })
}

// Queued counts the tasks that wait for a worker.
func (s *Scheduler) Queued() (n int) {
	for _, j := range s.jobs {
		n += j.queued
	}
	return n
}

// Place starts as many tasks as fit. Each free slot goes to the job that is computing the fewest.
func (s *Scheduler) Place(now time.Time) []*Attempt {
	var free []*worker
	for _, w := range s.workers {
		if now.Sub(w.restUntil) > forgiveAfter {
			w.problem, w.rest = "", 0
		}
		if w.usable(now) && w.hasSlot() {
			free = append(free, w)
		}
	}
	if len(free) == 0 {
		return nil
	}
	waiting := slices.DeleteFunc(slices.Clone(s.jobs), func(j *job) bool { return j.queued == 0 })
	var placed []*Attempt
	for len(free) > 0 && len(waiting) > 0 {
		j := slices.MinFunc(waiting, func(a, b *job) int {
			return cmp.Or(cmp.Compare(a.computing, b.computing), cmp.Compare(a.lastTurn, b.lastTurn))
		})
		var attempt *Attempt
		if attempt, free = j.place(free); attempt != nil {
			s.turn++
			j.lastTurn, placed = s.turn, append(placed, attempt)
		}
		if attempt == nil || j.queued == 0 {
			waiting = slices.DeleteFunc(waiting, func(other *job) bool { return other == j })
		}
	}
	shareSpareCores(placed)
	return placed
}

// place starts one task if it can, and returns the workers that are still free.
func (j *job) place(free []*worker) (*Attempt, []*worker) {
	for _, l := range j.lanes {
		if l.queued == 0 {
			continue
		}
		best, nearest := choose(free, j.version, l)
		if best != nil {
			attempt := j.start(l.take(best.ID), best)
			return attempt, slices.DeleteFunc(free, func(w *worker) bool { return w == best && !w.hasSlot() })
		}
		// Small tasks would starve a large one for ever, so one worker is left to empty for it.
		free = slices.DeleteFunc(free, func(w *worker) bool { return w == nearest })
	}
	return nil, free
}

// choose returns the best worker with room for the lane's next task, and the one nearest to having it.
func choose(free []*worker, version string, l *lane) (best, nearest *worker) {
	var bestInput string
	for _, w := range free {
		task := l.peek(w.ID)
		switch {
		case w.Version != version || task.Memory > w.Memory:
		case w.hasRoom(task):
			if best == nil || w.compare(task.Input, best, bestInput) > 0 {
				best, bestInput = w, task.Input
			}
		case nearest == nil || w.Memory-w.reserved > nearest.Memory-nearest.reserved:
			nearest = w
		}
	}
	return best, nearest
}

func (j *job) start(task Task, w *worker) *Attempt {
	j.queued--
	j.computing++
	w.open++
	w.computing++
	w.threads++
	w.reserved += task.Memory
	w.exclusive, w.lastInput = task.alone(), task.Input
	return &Attempt{Task: task, Job: j.id, Worker: w.Worker, Threads: 1, job: j, worker: w, computing: true}
}

// shareSpareCores gives the cores that would stay idle to the tasks that start now. Their slots stay
// free, so a task that comes later does not wait for them.
func shareSpareCores(placed []*Attempt) {
	for again := true; again; {
		again = false
		for _, a := range placed {
			if a.worker.threads < a.worker.Slots {
				a.Threads++
				a.worker.threads++
				again = true
			}
		}
	}
}

// Computed frees an attempt's slot while its result is stored. It may be called more than once.
func (a *Attempt) Computed() {
	if a.computing {
		a.computing = false
		a.job.computing--
		a.worker.computing--
		a.worker.threads -= a.Threads
	}
}

func (a *Attempt) release() {
	a.Computed()
	a.worker.open--
	a.worker.reserved -= a.Memory
	a.worker.exclusive = false
}

// Finish ends an attempt whose task need not run again.
func (a *Attempt) Finish() {
	a.release()
	a.worker.problem, a.worker.rest = "", 0
}

// Return queues the task again at no cost to it, and rests the worker until the time returned.
func (a *Attempt) Return(now time.Time, problem string) time.Time {
	a.release()
	a.job.push(a.Task)
	return a.worker.suspend(now, problem)
}

// Lose ends an attempt whose worker died under it, and rests that worker until the time returned. The
// task is queued again unless Losses has reached MaxLosses.
func (a *Attempt) Lose(now time.Time, problem string) time.Time {
	a.release()
	if a.Losses++; a.Losses < MaxLosses {
		a.job.push(a.Task)
	}
	return a.worker.suspend(now, problem)
}
