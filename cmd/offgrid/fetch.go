package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// fetchRequest is what "jobs fetch" was asked for. The job may still be running.
type fetchRequest struct {
	cluster   *pipeline.Cluster
	job       *pb.Job
	spec      *pb.JobSpec
	manifest  pipeline.Manifest
	output    string
	kspaceOut string
	// partial asks for what is done of a job that failed or was cancelled.
	partial bool
}

// fetchers write the outputs of each kind of job. The command that submits a kind adds its own.
var fetchers = map[pb.Kind]func(context.Context, *console.Console, fetchRequest) error{
	pb.Kind_KIND_RECONSTRUCT: fetchRecon,
}

func fetchCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fetch ID -o IMAGE",
		Short: "Wait for a job and write its outputs",
		Long: `Wait for a job and write what the command that submitted it would have. The
input file is not needed.

If tasks failed or were cancelled, nothing is written without --partial, and the
exit status is 1 either way.`,
		Example: `  offgrid jobs fetch 3f9a -o scan.nii.gz --kspace-out scan.cfl
  offgrid jobs fetch 3f9a -o most.npy --partial`,
	}
	var output outputFlags
	output.add(cmd.Flags(), "`IMAGE` to write, or the folder of a sweep or edges job")
	check := func() error {
		if output.Targets == (pipeline.Targets{}) {
			return errors.New("-o is missing: name the image or the folder to write")
		}
		return nil
	}
	return a.defineJob(cmd, check, func(ctx context.Context, env jobsEnv, job *pb.Job) (err error) {
		fetch, ok := fetchers[job.GetKind()]
		if !ok {
			return fmt.Errorf("job %s is of a kind that this offgrid cannot write: use the offgrid that submitted it", job.GetId())
		}
		if job.GetKind() == pb.Kind_KIND_EDGES && output.Image == "" {
			return usagef("-o is missing: name the folder to write")
		}
		request := fetchRequest{cluster: env.cluster, job: job, output: output.Image, kspaceOut: output.KSpace, partial: output.partial}
		if request.spec, err = env.client.Spec(ctx, job.GetId()); err != nil {
			return err
		}
		if request.manifest, err = pipeline.ReadManifest(request.spec); err != nil {
			return err
		}
		return fetch(ctx, env.ui, request)
	})
}

func fetchRecon(ctx context.Context, ui *console.Console, r fetchRequest) error {
	targets := pipeline.Targets{Image: r.output, KSpace: r.kspaceOut}
	return collect(ctx, ui, r.cluster, pipeline.Collection{Job: r.job, Manifest: r.manifest, Targets: targets, Partial: r.partial})
}
