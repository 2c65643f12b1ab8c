package main

import (
	"context"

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
var fetchers = map[pb.Kind]func(context.Context, *console.Console, fetchRequest) error{}
