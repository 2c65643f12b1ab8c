package sweepjob

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/client/report"
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/jobfile"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// downloads is how many files or pictures are fetched at once.
const downloads = 4

// collector writes the outputs of one finished job.
type collector struct {
	*Folder
	client  *client.Client
	job     *pb.Job
	spec    *pb.JobSpec
	account *report.Sweep
	// trials and finals are the tasks that succeeded: by point, and by slice.
	trials map[int][]*pb.TaskResult
	finals map[int]*pb.TaskResult
	failed []*pb.TaskResult
	// gallery is filled before any point is written.
	gallery report.Gallery
	written Summary
}

// Collect follows a job to its end, fills the folder and prints a summary. If the job did not
// succeed, the scores are still written, and the best image only if partial is set.
func (f *Folder) Collect(ctx context.Context, ui *console.Console, cluster *pipeline.Cluster, job *pb.Job, spec *pb.JobSpec, partial bool) error {
	results := map[uint32]*pb.TaskResult{}
	job, err := cluster.Follow(ctx, job, f.fetchFlags(), func(result *pb.TaskResult) error {
		if int(result.Point) >= len(f.points) || int(result.Slice) >= len(spec.GetSlices()) {
			return fmt.Errorf("the job has no point %d of slice %d, but gave a result for it", result.Point, result.Slice)
		}
		results[result.Index] = result
		return nil
	})
	if err != nil {
		return err
	}
	c := &collector{Folder: f, job: job, spec: spec}
	if c.client, err = cluster.Client(); err != nil {
		return err
	}
	c.sort(ui, results)
	verdict := cluster.Verdict(job, f.fetchFlags())
	progress := ui.Progress("writing the results")
	err = c.write(ctx, progress, len(c.finals) > 0 && (verdict == nil || partial))
	progress.Done()
	if err != nil {
		return err
	}
	for _, warning := range c.account.Warnings {
		ui.Warnf("%s", warning)
	}
	summary := c.summarise()
	return errors.Join(ui.Result(summary, summary.print), verdict)
}

// sort files the results by stage, and passes on the notes that go with the best image.
func (c *collector) sort(ui *console.Console, byIndex map[uint32]*pb.TaskResult) {
	c.trials, c.finals = map[int][]*pb.TaskResult{}, map[int]*pb.TaskResult{}
	var results []*pb.TaskResult
	notes := map[int][]string{}
	for _, index := range slices.Sorted(maps.Keys(byIndex)) {
		result := byIndex[index]
		results = append(results, result)
		switch {
		case result.Outcome == nil:
			c.failed = append(c.failed, result)
		case result.Stage == pb.Stage_STAGE_FINAL:
			c.finals[int(result.Slice)] = result
			notes[int(result.Slice)] = result.Outcome.Notes
		default:
			c.trials[int(result.Point)] = append(c.trials[int(result.Point)], result)
		}
	}
	pipeline.TellNotes(ui, pipeline.Title(c.job), c.manifest.Layout, notes)
	c.account = report.NewSweep(pipeline.Title(c.job), c.points, len(c.spec.GetSlices()), results)
	if len(c.failed) > 0 {
		first := c.failed[0]
		c.account.Warnings = append(c.account.Warnings, fmt.Sprintf("%d of %s failed, the first (%s) with: %v",
			len(c.failed), console.Count(int(c.job.GetTasks()), "task"), c.account.Label(int(first.Point)), wire.ErrorFromFailure(first.Failure)))
	}
}

func (c *collector) write(ctx context.Context, progress *console.Progress, best bool) error {
	if best {
		if err := c.writeBest(ctx); err != nil {
			return err
		}
	}
	if c.path == "" {
		return nil
	}
	progress.Set(0.1, "pictures")
	if err := c.addPictures(ctx); err != nil {
		return err
	}
	if c.keepAll {
		if err := c.writePoints(ctx, progress); err != nil {
			return err
		}
	}
	if c.Sweep != nil {
		if err := c.Sweep.Write(c.file(sidecarName)); err != nil {
			return err
		}
	}
	c.written.Table, c.written.Report = c.file(tableName), c.file(pageName)
	return errors.Join(dataset.WriteFile(c.written.Table, c.account.WriteCSV), dataset.WriteFile(c.written.Report, c.account.WriteHTML))
}

func (c *collector) writeBest(ctx context.Context) error {
	results, targets := slices.Collect(maps.Values(c.finals)), []pipeline.Targets{c.best}
	if c.path != "" && c.Format != "png" {
		targets = append(targets, pipeline.Targets{Image: c.file(bestName + ".png")})
	}
	if err := c.writeImages(ctx, targets, results, false); err != nil {
		return err
	}
	c.written.Image, c.written.KSpace = c.best.Image, c.best.KSpace
	if c.manifest.Sidecar != nil {
		c.account.Command = "offgrid recon --job " + jobfile.SidecarPath(bestName+"."+c.Format) + " -o IMAGE"
	}
	return c.removeOldBest()
}

func (c *collector) writePoints(ctx context.Context, progress *console.Progress) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(downloads)
	var done atomic.Int64
	for _, point := range slices.Sorted(maps.Keys(c.trials)) {
		name := c.pointName(c.account, point)
		c.account.Files[point] = name
		group.Go(func() error {
			err := c.writeImages(ctx, []pipeline.Targets{{Image: c.file(name)}}, c.trials[point], true)
			n := done.Add(1)
			progress.Set(0.2+0.8*float64(n)/float64(len(c.trials)), fmt.Sprintf("%d/%d points", n, len(c.trials)))
			return err
		})
	}
	return group.Wait()
}

// writeImages saves the results of one point. Trials on part of a volume become a plain stack of the
// tuning slices.
func (c *collector) writeImages(ctx context.Context, targets []pipeline.Targets, results []*pb.TaskResult, trials bool) error {
	point := int(results[0].Point)
	layout, err := c.layoutOf(point)
	if err != nil {
		return err
	}
	tuning := c.spec.GetSweep().GetTuningSlices()
	stack := trials && len(tuning) > 0 && len(tuning) < layout.Planes()
	if stack {
		layout = dataset.NewLayout(len(tuning), layout.Grid, int(c.spec.GetSlices()[0].GetSampling().GetCoils()))
	}
	files := make([]*pipeline.Outputs, len(targets))
	for i := range files {
		if files[i], err = pipeline.CreateOutputs(targets[i], layout); err != nil {
			return err
		}
		defer files[i].Abort()
	}
	used := map[int]solver.Parameters{}
	for _, result := range results {
		plane := int(result.Slice)
		if used[plane], err = wire.ParametersFromProto(result.Outcome.GetUsed()); err != nil {
			return err
		}
		if stack {
			plane = slices.Index(tuning, result.Slice)
		}
		if err := c.writePlane(ctx, files, plane, result); err != nil {
			return err
		}
	}
	var sidecar *jobfile.Sidecar
	if c.manifest.Sidecar != nil {
		sidecar = new(c.manifest.Sidecar.With(c.flagsOf(point)).Resolved(used))
	}
	for _, file := range files {
		if err := file.Commit(ctx, sidecar); err != nil {
			return err
		}
	}
	return nil
}

func (c *collector) writePlane(ctx context.Context, files []*pipeline.Outputs, plane int, result *pb.TaskResult) error {
	k, err := c.readResult(ctx, result)
	if err != nil {
		return err
	}
	c.sharpen(result, k)
	for _, file := range files {
		if err := file.Write(plane, k); err != nil {
			return err
		}
	}
	return nil
}

func (c *collector) readResult(ctx context.Context, result *pb.TaskResult) (*kspace.Slice, error) {
	blob, err := c.read(ctx, result, (*pb.Outcome).GetResultDigest)
	if err != nil {
		return nil, err
	}
	return wire.DecodeSlice(blob)
}

// read downloads one of a task's blobs. If that fails, it asks again from within Follow, which has a
// lost blob computed anew.
func (c *collector) read(ctx context.Context, result *pb.TaskResult, digest func(*pb.Outcome) string) ([]byte, error) {
	blob, failure := c.client.ReadBlob(ctx, digest(result.Outcome))
	if failure == nil || ctx.Err() != nil || errors.Is(failure, client.ErrUnavailable) {
		return blob, failure
	}
	_, err := c.client.Follow(ctx, c.job.GetId(), nil, func(again *pb.TaskResult) error {
		if again.Index != result.Index || again.Outcome == nil {
			return nil
		}
		blob, failure = c.client.ReadBlob(ctx, digest(again.Outcome))
		return failure
	})
	if err != nil {
		return nil, err
	}
	return blob, failure
}
