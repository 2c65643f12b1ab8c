package pipeline

import (
	"context"
	"fmt"

	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Upload sends every plane of data, and shows how far it is. check, if set, sees the sampling of
// each plane first, so that settings that cannot work are refused without waiting for the rest.
func (c *Cluster) Upload(ctx context.Context, data *dataset.Dataset, check func(kspace.Sampling) error) ([]*pb.Input, error) {
	progress := c.ui.Progress("sending " + shorten(data.Info().Path))
	defer progress.Done()
	return c.upload(ctx, data, check, progress.Set)
}

// gauge takes the fraction of some work that is done, and a few words on it.
type gauge func(fraction float64, detail string)

func (c *Cluster) upload(ctx context.Context, data *dataset.Dataset, check func(kspace.Sampling) error, show gauge) ([]*pb.Input, error) {
	cluster, err := c.Client()
	if err != nil {
		return nil, err
	}
	n := data.Len()
	return cluster.Upload(ctx, n, func(i int) (*kspace.Slice, error) {
		show(float64(i)/float64(n), fmt.Sprintf("%d/%d slices", i, n))
		plane, err := data.Plane(i)
		if err != nil || check == nil {
			return plane, err
		}
		if err := check(plane.Sampling()); err != nil && i > 0 {
			return nil, fmt.Errorf("%s, %s: %w", data.Info().Path, data.Layout().Label(i), err)
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", data.Info().Path, err)
		}
		return plane, nil
	})
}

// Submit returns once the job is durable. The spec's name may be any text, such as a path.
func (c *Cluster) Submit(ctx context.Context, spec *pb.JobSpec) (*pb.Job, error) {
	cluster, err := c.Client()
	if err != nil {
		return nil, err
	}
	spec.Name = wire.Clip(spec.GetName(), wire.MaxNameBytes)
	job, err := cluster.Submit(ctx, spec)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", spec.GetName(), err)
	}
	return job, nil
}

// Submission is a job that was left to run.
type Submission struct {
	ID    string `json:"id"`
	Input string `json:"input"`
}
