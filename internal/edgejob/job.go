// Package edgejob takes a user's file through edge recovery on a cluster, and writes the results
// into a folder.
package edgejob

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/edges"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// DefaultSize is the size of the pictures unless the user gives one.
var DefaultSize = kspace.Size{Rows: 512, Cols: 512}

// extra is this command's part of a job's manifest.
type extra struct {
	Size kspace.Size `json:"picture_size"`
}

// Describe returns the manifest of a job on data whose pictures have the given size.
func Describe(data *dataset.Dataset, size kspace.Size) (pipeline.Manifest, error) {
	encoded, err := json.Marshal(extra{size})
	return pipeline.Manifest{Layout: data.Layout(), Extra: encoded}, err
}

// pictureSize falls back on the default for a job from another client.
func pictureSize(manifest pipeline.Manifest) kspace.Size {
	var e extra
	if json.Unmarshal(manifest.Extra, &e) != nil || CheckSize(e.Size) != nil {
		return DefaultSize
	}
	return e.Size
}

// CheckSize refuses pictures that are empty or past the limit on grids.
func CheckSize(size kspace.Size) error {
	if min(size.Rows, size.Cols) < 1 || max(size.Rows, size.Cols) > solver.MaxSide {
		return &solver.ParameterError{Name: "size", Reason: fmt.Sprintf("%v is out of range: use 1 to %d a side", size, solver.MaxSide)}
	}
	return nil
}

// Submit uploads the planes, each of which becomes a task. It refuses too few samples first.
func Submit(ctx context.Context, cluster *pipeline.Cluster, data *dataset.Dataset, p edges.Parameters, manifest pipeline.Manifest) (*pb.Job, error) {
	metadata, err := manifest.Encode()
	if err != nil {
		return nil, err
	}
	inputs, err := cluster.Upload(ctx, data, func(sampling kspace.Sampling) error {
		_, err := edges.NewPlan(sampling, p)
		return err
	})
	if err != nil {
		return nil, err
	}
	return cluster.Submit(ctx, &pb.JobSpec{
		Kind: pb.Kind_KIND_EDGES, Name: data.Info().Path, Slices: inputs, Metadata: metadata,
		Points: client.Points(solver.Parameters{Model: p.Model, Filter: p.Filter}),
	})
}

// Collect follows a job, writes each slice as it finishes, and prints the summary. With partial, a
// job that did not finish every slice is not an error.
func (f *Folder) Collect(ctx context.Context, ui *console.Console, cluster *pipeline.Cluster, job *pb.Job, partial bool) error {
	if job.GetTasks() != job.GetSlices() {
		return fmt.Errorf("%s has several settings for each slice, which only the API can fetch", pipeline.Title(job))
	}
	connection, err := cluster.Client()
	if err != nil {
		return err
	}
	summary, fetch := Summary{Input: job.GetName(), Output: f.path}, []string{"-o", f.path}
	final, err := cluster.Follow(ctx, job, fetch, func(task *pb.TaskResult) error {
		plane := int(task.GetSlice())
		if task.GetFailure() != nil {
			return f.clear(plane)
		}
		blob, err := connection.ReadBlob(ctx, task.GetOutcome().GetResultDigest())
		if err != nil {
			return err
		}
		result, err := wire.DecodeEdges(task.GetOutcome(), blob)
		if err != nil {
			return err
		}
		for _, note := range result.Notes {
			ui.Notef("%s: %s", pipeline.Title(job), note)
		}
		slice, err := f.write(plane, result)
		summary.Slices = append(summary.Slices, slice)
		return err
	})
	if err != nil {
		return err
	}
	verdict := cluster.Verdict(final, fetch)
	if len(summary.Slices) == 0 {
		return verdict
	}
	if partial && verdict != nil {
		ui.Warnf("only %d of %d slices have a result", len(summary.Slices), job.GetSlices())
		verdict = nil
	}
	slices.SortFunc(summary.Slices, func(a, b Slice) int { return a.Index - b.Index })
	return errors.Join(verdict, ui.Result(summary, summary.print))
}
