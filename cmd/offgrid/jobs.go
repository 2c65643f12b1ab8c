package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/datadir"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

func init() { register(jobsCommand) }

// jobsEnv is what the jobs commands work with.
type jobsEnv struct {
	ui      *console.Console
	cluster *pipeline.Cluster
	client  *client.Client
}

func jobsCommand(a *app) *cobra.Command {
	return parent(&cobra.Command{
		Use:     "jobs",
		GroupID: groupCluster,
		Short:   "List, follow, fetch, cancel, retry and delete jobs",
		Long: `List, follow, fetch, cancel, retry and delete the jobs of a cluster, or of
earlier runs with --data-dir. The start of an ID, from four letters, stands for it.`,
		Example: `  export OFFGRID_COORDINATOR=node1:7070
  id=$(offgrid recon scan.h5 --detach)
  offgrid jobs status $id
  offgrid jobs fetch $id -o scan.nii.gz`,
	},
		a.defineJobs(&cobra.Command{Use: "list", Aliases: []string{"ls"}, Short: "List jobs, oldest first", Args: arguments()}, nil, listJobs),
		a.defineJob(&cobra.Command{Use: "status ID", Short: "Show a job, why it waits and why tasks failed"}, nil, showJob),
		a.defineJob(&cobra.Command{Use: "wait ID", Short: "Wait for a job, and exit with 1 unless it succeeds"}, nil, waitForJob),
		a.defineJob(&cobra.Command{Use: "cancel ID", Short: "Stop a job and keep what it has finished"}, nil, cancelJob),
		a.defineJob(&cobra.Command{Use: "retry ID", Short: "Run a job's failed and cancelled tasks again"}, nil, retryJob),
		a.defineJob(&cobra.Command{Use: "delete ID", Aliases: []string{"rm"}, Short: "Stop a job and forget it"}, nil, deleteJob),
		fetchCommand(a),
	)
}

// defineJobs defines a command that needs a cluster which keeps jobs. check may be nil.
func (a *app) defineJobs(cmd *cobra.Command, check func() error, do func(context.Context, jobsEnv, []string) error) *cobra.Command {
	var flags clusterFlags
	flags.addConnection(cmd.Flags())
	cmd.Flags().Lookup("coordinator").Usage = "`HOST:PORT` of a coordinator, or several with commas"
	cmd.Flags().Lookup("data-dir").Usage = "`DIR` of earlier runs, in place of --coordinator"
	return a.define(cmd, func(args []string) (action, error) {
		err := flags.check()
		if err == nil && !flags.remote() && flags.dataDir == "" {
			err = errors.New("give --coordinator HOST:PORT or set OFFGRID_COORDINATOR; or give the --data-dir of an earlier run")
		}
		if err == nil && check != nil {
			err = check()
		}
		return func(ctx context.Context, ui *console.Console) (err error) {
			if !flags.remote() && !datadir.Used(flags.dataDir) {
				return fmt.Errorf("--data-dir %s holds no runs: give the folder that an earlier command was given", flags.dataDir)
			}
			env := jobsEnv{ui: ui, cluster: flags.connect(ctx, ui)}
			defer env.cluster.Close()
			if env.client, err = env.cluster.Client(); err != nil {
				return err
			}
			return do(ctx, env, args)
		}, err
	})
}

// defineJob is defineJobs for a command whose argument is a job.
func (a *app) defineJob(cmd *cobra.Command, check func() error, do func(context.Context, jobsEnv, *pb.Job) error) *cobra.Command {
	cmd.Args = arguments("ID")
	return a.defineJobs(cmd, check, func(ctx context.Context, env jobsEnv, args []string) error {
		job, err := env.cluster.Find(ctx, args[0])
		if err != nil {
			return err
		}
		return do(ctx, env, job)
	})
}

func listJobs(ctx context.Context, env jobsEnv, _ []string) error {
	jobs, err := env.client.Jobs(ctx)
	if err != nil {
		return err
	}
	statuses := make([]pipeline.Status, len(jobs))
	for i, job := range jobs {
		statuses[i] = pipeline.NewStatus(job)
	}
	return env.ui.Result(statuses, func(text *console.Text) { pipeline.PrintJobs(text, statuses) })
}

func showJob(ctx context.Context, env jobsEnv, job *pb.Job) error {
	status, err := env.cluster.Explain(ctx, job)
	if err != nil {
		return err
	}
	return env.ui.Result(status, status.Print)
}

func waitForJob(ctx context.Context, env jobsEnv, job *pb.Job) error {
	job, err := env.cluster.Follow(ctx, job, nil, nil)
	if err != nil {
		return err
	}
	return errors.Join(showJob(ctx, env, job), env.cluster.Verdict(job, nil))
}

func cancelJob(ctx context.Context, env jobsEnv, job *pb.Job) error {
	if client.Finished(job) {
		env.ui.Notef("job %s had already ended", job.GetId())
	}
	job, err := env.client.Cancel(ctx, job.GetId())
	if err != nil {
		return err
	}
	return showJob(ctx, env, job)
}

func retryJob(ctx context.Context, env jobsEnv, job *pb.Job) error {
	if job.GetFailed() == 0 && (!client.Finished(job) || job.GetState() == pb.JobState_JOB_STATE_SUCCEEDED) {
		env.ui.Notef("job %s has no failed or cancelled tasks", job.GetId())
	}
	job, err := env.client.Retry(ctx, job.GetId())
	if err != nil {
		return err
	}
	if !env.cluster.Remote() { // the tasks run only as long as this process does
		return waitForJob(ctx, env, job)
	}
	return showJob(ctx, env, job)
}

func deleteJob(ctx context.Context, env jobsEnv, job *pb.Job) error {
	if err := env.client.Delete(ctx, job.GetId()); err != nil {
		return err
	}
	return env.ui.Result(pipeline.Submission{ID: job.GetId(), Input: job.GetName()}, func(text *console.Text) { text.Linef("deleted %s", job.GetId()) })
}
