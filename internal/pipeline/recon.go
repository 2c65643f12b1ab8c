package pipeline

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/jobfile"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Recon says how to reconstruct files.
type Recon struct {
	Options    dataset.Options
	Parameters solver.Parameters
	// Partial writes the outputs even if some slices fail, with NaN in their place.
	Partial bool
	// Describe returns the sidecar of an input, without the solver's parameters.
	Describe func(input string) (jobfile.Sidecar, error)
}

// Item is one input and where its results go.
type Item struct {
	Input string
	Targets
}

// Collection is a reconstruction job and where its results go.
type Collection struct {
	Job      *pb.Job
	Manifest Manifest
	Targets  Targets
	// Partial is as in Recon.
	Partial bool
}

// SubmitRecon sends one input as a job. It refuses a bad file, parameters that cannot work on it and
// outputs that cannot hold it.
func (c *Cluster) SubmitRecon(ctx context.Context, r Recon, item Item) (Collection, error) {
	progress := c.ui.Progress("sending " + shorten(item.Input))
	defer progress.Done()
	return c.submitRecon(ctx, r, item, progress.Set)
}

func (c *Cluster) submitRecon(ctx context.Context, r Recon, item Item, show gauge) (Collection, error) {
	show(0, "reading")
	data, err := Open(ctx, c.ui, item.Input, r.Options)
	if err != nil {
		return Collection{}, err
	}
	defer data.Close()
	layout := data.Layout()
	if err := item.fit(layout, data.Info().Files); err != nil {
		return Collection{}, err
	}
	describe := background(func() (jobfile.Sidecar, error) { return r.Describe(item.Input) })
	parameters := r.Parameters
	parameters.Size = layout.Grid
	complete := parameters.Lambda == 0 // a lambda asks for denoising
	inputs, err := c.upload(ctx, data, func(sampling kspace.Sampling) error {
		complete = complete && sampling.Measured == sampling.Size.Len() && sampling.Size.Contains(layout.Grid)
		_, err := solver.NewPlan(sampling, parameters)
		return err
	}, show)
	if err != nil {
		return Collection{}, err
	}
	if complete {
		c.ui.Notef("%s: every sample is measured, so there is nothing to recover: --size extrapolates to a larger grid, and --lambda denoises", item.Input)
	}
	sidecar, err := describe(ctx)
	if err != nil {
		return Collection{}, err
	}
	sidecar = sidecar.With(r.Parameters)
	manifest := Manifest{Layout: layout, Sidecar: &sidecar}
	spec := &pb.JobSpec{Kind: pb.Kind_KIND_RECONSTRUCT, Name: item.Input, Slices: inputs, Points: client.Points(parameters)}
	if spec.Metadata, err = manifest.Encode(); err != nil {
		return Collection{}, err
	}
	job, err := c.Submit(ctx, spec)
	return Collection{job, manifest, item.Targets, r.Partial}, err
}

// fit refuses targets that cannot hold the layout or would replace an input.
func (t Targets) fit(layout dataset.Layout, inputs []string) error {
	if err := SpareInputs(inputs, t.files()); err != nil {
		return err
	}
	outputs, err := CreateOutputs(t, layout)
	if err == nil {
		outputs.Abort()
	}
	return err
}

// background starts work and returns a function that waits for it.
func background[T any](work func() (T, error)) func(context.Context) (T, error) {
	var value T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = work()
		done <- err
	}()
	return func(ctx context.Context) (none T, _ error) {
		select {
		case err := <-done:
			return value, err
		case <-ctx.Done():
			return none, ctx.Err()
		}
	}
}

// Collect writes a job's results as they finish. If slices are missing it returns an error, and
// with it a summary if a partial output was written.
func (c *Cluster) Collect(ctx context.Context, from Collection) (*Summary, error) {
	if from.Manifest.Layout.Order == dataset.BARTOrder {
		from.Targets = from.Targets.asBART()
	}
	if err := errors.Join(from.Targets.Check(), SpareInputs(from.Manifest.Inputs(), from.Targets.files())); err != nil {
		return nil, err
	}
	return c.collect(ctx, from, nil)
}

func (c *Cluster) collect(ctx context.Context, from Collection, show gauge) (*Summary, error) {
	fetch := from.Targets.flags()
	if client.Finished(from.Job) && !from.Partial && from.Job.GetState() != pb.JobState_JOB_STATE_SUCCEEDED {
		return nil, c.Verdict(from.Job, fetch)
	}
	outputs, err := CreateOutputs(from.Targets, from.Manifest.Layout)
	if err != nil {
		return nil, err
	}
	defer outputs.Abort()
	summary := newSummary(from)
	w := &watcher{show: show}
	if !from.Partial && !c.keepsJobs() {
		// After a failure nobody could fetch the other slices, so they are not worth computing.
		w.onFailure = sync.OnceFunc(func() { _, _ = c.client.Cancel(ctx, from.Job.GetId()) })
	}
	job, err := c.fetch(ctx, from.Job, fetch, w, func(result *pb.TaskResult, k *kspace.Slice) error {
		switch {
		case k != nil:
			return errors.Join(outputs.Write(int(result.GetIndex()), k), summary.add(result))
		case w.onFailure != nil:
			return explainFailure(from, result)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	summary.finish(job, outputs.Missing())
	summary.tellNotes(c.ui, from.Manifest.Layout)
	if len(summary.Missing) > 0 && (!from.Partial || len(summary.Slices) == 0) {
		return nil, errors.Join(c.Verdict(job, fetch), errors.New("nothing was written"))
	}
	if err := c.commit(ctx, outputs, from.Manifest.Sidecar, summary); err != nil {
		return nil, c.cutShort(ctx, job, fetch, err)
	}
	if len(summary.Missing) > 0 {
		return summary, errors.Join(c.Verdict(job, nil), fmt.Errorf("the output holds NaN in place of %s", describePlanes(from.Manifest.Layout, summary.Missing)))
	}
	return summary, nil
}

// explainFailure is the error of a job that was given up for one task.
func explainFailure(from Collection, result *pb.TaskResult) error {
	layout, cause := from.Manifest.Layout, wire.ErrorFromFailure(result.GetFailure())
	if layout.Planes() == 1 {
		return fmt.Errorf("%s: %w", Title(from.Job), cause)
	}
	return fmt.Errorf("%s, %s: %w\nnothing was written: add --partial to keep the other slices", Title(from.Job), layout.Label(int(result.GetIndex())), cause)
}

func (c *Cluster) commit(ctx context.Context, outputs *Outputs, sidecar *jobfile.Sidecar, summary *Summary) error {
	if sidecar != nil {
		resolved := sidecar.Resolved(summary.used())
		sidecar = &resolved
	}
	slow := time.AfterFunc(2*time.Second, func() { c.ui.Statusf("writing %s", console.List(outputs.targets.paths())) })
	defer slow.Stop()
	return outputs.Commit(ctx, sidecar)
}

// Detach returns what --detach prints, and says how to fetch the job.
func (c *Cluster) Detach(from Collection) Submission {
	fetch := from.Targets.flags()
	if fetch == nil {
		fetch = []string{"-o", "IMAGE"}
	}
	c.ui.Statusf("to fetch %s: %s", Title(from.Job), c.Command(append([]string{"jobs", "fetch", from.Job.GetId()}, fetch...)...))
	return Submission{from.Job.GetId(), from.Job.GetName()}
}
