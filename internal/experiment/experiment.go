// Package experiment is the paper's super-resolution experiment: the Shepp-Logan phantom on a
// 256×256 grid, from its 65×49 lowest frequencies.
package experiment

import (
	"context"
	"fmt"
	"io"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/client/report"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/phantom"
)

// Experiment holds the exact k-space and the block of it that is measured.
type Experiment struct {
	Full, Samples *kspace.Slice
}

// New computes the samples from the phantom's ellipses. The paper's 65×49 is width by height.
func New() Experiment {
	full := phantom.Sample(phantom.SheppLogan(), kspace.Size{Rows: 256, Cols: 256})
	return Experiment{full, full.Resize(kspace.Size{Rows: 49, Cols: 65})}
}

// SNR scores a k-space of any size against the exact one, in decibels.
func (e Experiment) SNR(k *kspace.Slice) float64 {
	return kspace.SNR(k.Resize(e.Full.Size).Data, e.Full.Data)
}

// Recover extrapolates the samples as a job on a cluster, with every setting left to the solver.
func (e Experiment) Recover(ctx context.Context, cluster *pipeline.Cluster) (*solver.Result, error) {
	connection, err := cluster.Client()
	if err != nil {
		return nil, err
	}
	inputs, err := connection.Upload(ctx, 1, func(int) (*kspace.Slice, error) { return e.Samples, nil })
	if err != nil {
		return nil, err
	}
	job, err := cluster.Submit(ctx, &pb.JobSpec{
		Kind: pb.Kind_KIND_RECONSTRUCT, Name: "demo", Slices: inputs, Points: client.Points(solver.Parameters{Size: e.Full.Size}),
	})
	if err != nil {
		return nil, err
	}
	var result *solver.Result
	final, err := cluster.Fetch(ctx, job, nil, func(task *pb.TaskResult, k *kspace.Slice) (err error) {
		if k == nil {
			return nil // the verdict gives the reason
		}
		if result, err = wire.ResultFromOutcome(task.GetOutcome()); err == nil {
			result.KSpace = k
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return result, cluster.Verdict(final, nil)
}

// WriteComparison saves the paper's picture: the full data, zero filling and each result.
func (e Experiment) WriteComparison(path string, results ...*solver.Result) error {
	block, grid := e.Samples.Size, e.Full.Size
	columns := []report.Column{
		{Title: "Fully sampled", Note: fmt.Sprintf("%d × %d samples", grid.Cols, grid.Rows), KSpace: e.Full},
		{Title: "Zero-filled", Note: fmt.Sprintf("%d × %d samples, %.1f dB", block.Cols, block.Rows, e.SNR(e.Samples)), KSpace: e.Samples},
	}
	for _, result := range results {
		title := "Recovered by offgrid"
		if len(results) > 1 {
			title = "Recovered by " + result.Used.Method.String()
		}
		columns = append(columns, report.Column{Title: title, Note: fmt.Sprintf("the same samples, %.1f dB", e.SNR(result.KSpace)), KSpace: result.KSpace})
	}
	return dataset.WriteFile(path, func(w io.Writer) error { return report.WriteComparison(w, columns...) })
}
