package pipeline

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/internal/console"
)

// collectors is how many jobs of a batch are fetched at once.
const collectors = 4

// batch is several inputs, each of them a job.
type batch struct {
	cluster *Cluster
	items   []Item

	mu        sync.Mutex
	progress  *console.Progress
	fractions []float64
	ended     int
	errs      []error
}

// RunBatch reconstructs every item. It prints an item's error when it happens and goes on with the
// rest. The summaries are in the items' order.
func (c *Cluster) RunBatch(ctx context.Context, r Recon, items []Item) ([]*Summary, error) {
	b := c.newBatch(items)
	defer b.progress.Done()
	// A remote cluster gets every job at once. This process needs only enough to keep its cores busy.
	type submitted struct {
		item int
		Collection
	}
	queue := make(chan submitted, runtime.GOMAXPROCS(0))
	if c.Remote() {
		queue = make(chan submitted, len(items))
	}
	summaries := make([]*Summary, len(items))
	var collecting sync.WaitGroup
	for range collectors {
		collecting.Go(func() {
			for next := range queue {
				var err error
				summaries[next.item], err = c.collect(ctx, next.Collection, func(fraction float64, _ string) { b.advance(next.item, fraction) })
				b.end(ctx, next.item, err)
			}
		})
	}
	err := b.submit(ctx, r, func(i int, job Collection) { queue <- submitted{i, job} })
	close(queue)
	collecting.Wait()
	for i, failure := range b.errs {
		if summaries[i] == nil {
			summaries[i] = &Summary{Input: items[i].Input, Slices: []SliceSummary{}, Error: "not started"}
		}
		if failure != nil {
			summaries[i].Error = failure.Error()
		}
	}
	return summaries, b.verdict(ctx, err)
}

// SubmitBatch is RunBatch for jobs that are left to run. It leaves out the items that it refused.
func (c *Cluster) SubmitBatch(ctx context.Context, r Recon, items []Item) ([]Submission, error) {
	b := c.newBatch(items)
	defer b.progress.Done()
	submissions := []Submission{}
	err := b.submit(ctx, r, func(i int, job Collection) {
		submissions = append(submissions, c.Detach(job))
		b.end(ctx, i, nil)
	})
	return submissions, b.verdict(ctx, err)
}

func (c *Cluster) newBatch(items []Item) *batch {
	return &batch{
		cluster: c, items: items, progress: c.ui.Progress("batch"),
		fractions: make([]float64, len(items)), errs: make([]error, len(items)),
	}
}

// submit stops early only for an error that every later item would meet too.
func (b *batch) submit(ctx context.Context, r Recon, accepted func(int, Collection)) error {
	if _, err := b.cluster.Client(); err != nil {
		return err
	}
	for i, item := range b.items {
		b.advance(i, 0)
		job, err := b.cluster.submitRecon(ctx, r, item, func(float64, string) {})
		switch {
		case err == nil:
			accepted(i, job)
		case ctx.Err() != nil || errors.Is(err, client.ErrUnavailable):
			return err
		default:
			b.end(ctx, i, err)
		}
	}
	return nil
}

func (b *batch) advance(item int, fraction float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.fractions[item] = max(b.fractions[item], fraction)
	var sum float64
	for _, fraction := range b.fractions {
		sum += fraction
	}
	b.progress.Set(sum/float64(len(b.items)), fmt.Sprintf("%d/%d files", b.ended, len(b.items)))
}

func (b *batch) end(ctx context.Context, item int, err error) {
	if err != nil && (ctx.Err() == nil || b.cluster.Remote()) {
		b.cluster.ui.Error(err)
	}
	b.mu.Lock()
	b.errs[item] = err
	b.ended++
	b.mu.Unlock()
	b.advance(item, 1)
}

func (b *batch) verdict(ctx context.Context, stopped error) error {
	failed := len(slices.DeleteFunc(slices.Clone(b.errs), func(err error) bool { return err == nil }))
	switch {
	case ctx.Err() != nil && (stopped != nil || failed > 0):
		return ctx.Err()
	case stopped != nil:
		return stopped
	case failed > 0:
		return fmt.Errorf("%d of %s failed", failed, console.Count(len(b.items), "file"))
	}
	return nil
}

// PrintBatch writes one row for each input.
func PrintBatch(text *console.Text, summaries []*Summary) {
	text.Linef("INPUT\tOUTPUT\tSLICES\tMETHOD\tFILTER\tITERATIONS\tCONVERGED\tMISFIT\tTIME")
	for _, s := range summaries {
		if len(s.Slices) == 0 {
			text.Linef("%s\tnone\t-\t-\t-\t-\t-\t-\t-", s.Input)
			continue
		}
		count := fmt.Sprint(len(s.Slices))
		if len(s.Missing) > 0 {
			count += fmt.Sprintf(" of %d", len(s.Slices)+len(s.Missing))
		}
		text.Linef("%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s", s.Input, Targets{s.Image, s.KSpace}.paths()[0],
			count, s.methods(), s.filters(), s.iterations(), s.converged(), s.misfits(), duration(s.Seconds))
	}
}
