package pipeline

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/console"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/phantom"
)

// submitWithBadSlice submits three slices to a cluster in this process. The first fails, because its
// sampling is misstated.
func submitWithBadSlice(t *testing.T, parameters solver.Parameters) (*Cluster, Collection) {
	t.Chdir(t.TempDir())
	c := Connect(t.Context(), console.New(io.Discard, io.Discard, console.Options{}), Config{})
	t.Cleanup(c.Close)
	cluster, err := c.Client()
	if err != nil {
		t.Fatal(err)
	}
	size := kspace.Size{Rows: 32, Cols: 32}
	inputs, err := cluster.Upload(t.Context(), 3, func(i int) (*kspace.Slice, error) {
		return phantom.Undersample(phantom.Sample(phantom.SheppLogan(), size), phantom.RandomMask(size, 0.6, uint64(i))), nil
	})
	if err != nil {
		t.Fatal(err)
	}
	inputs[0].Sampling.Measured++
	job, err := c.Submit(t.Context(), &pb.JobSpec{Kind: pb.Kind_KIND_RECONSTRUCT, Name: "scan", Slices: inputs, Points: client.Points(parameters)})
	if err != nil {
		t.Fatal(err)
	}
	return c, Collection{Job: job, Manifest: Manifest{Layout: dataset.NewLayout(3, size, 1)}, Targets: Targets{Image: "image.npy"}}
}

var endless = solver.Parameters{Method: solver.ADMM, Filter: kspace.Size{Rows: 15, Cols: 15}, Rank: 200, Iterations: solver.MaxIterations}

func TestAFailureEndsARunThatKeepsNothing(t *testing.T) {
	c, job := submitWithBadSlice(t, endless)
	summary, err := c.Collect(t.Context(), job)
	if summary != nil || err == nil || !strings.Contains(err.Error(), "scan, slice 0") || !strings.Contains(err.Error(), "--partial") {
		t.Errorf("got %v, %v", summary, err)
	}
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("left %v", files)
	}
}

func TestPartialKeepsTheOtherSlices(t *testing.T) {
	c, job := submitWithBadSlice(t, solver.Parameters{})
	job.Partial = true
	summary, err := c.Collect(t.Context(), job)
	if err == nil || summary == nil || !slices.Equal(summary.Missing, []int{0}) || len(summary.Slices) != 2 {
		t.Errorf("got %+v, %v", summary, err)
	}
	if _, err := os.Stat("image.npy"); err != nil {
		t.Error(err)
	}
}

func TestExplainDoesNotWaitForTheJob(t *testing.T) {
	c, job := submitWithBadSlice(t, endless)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var failing *pb.Job
	_, err := c.client.Follow(ctx, job.Job.GetId(), func(now *pb.Job) {
		if now.GetFailed() > 0 {
			failing = now
			stop()
		}
	}, nil)
	if failing == nil {
		t.Fatalf("no task failed: %v", err)
	}
	if status, err := c.Explain(t.Context(), failing); err != nil || len(status.Failures) != 1 || status.Failures[0].Slice != 0 {
		t.Errorf("got %+v, %v", status, err)
	}
}

func TestManifestOfAnotherFormatIsRefused(t *testing.T) {
	_, err := ReadManifest(&pb.JobSpec{Metadata: []byte(`{"offgrid_manifest": 2, "layout": "changed"}`)})
	if err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Errorf("got %v", err)
	}
}

func TestVerdictOfAJobThatFailedWithNoFailedTask(t *testing.T) {
	job := &pb.Job{Name: "scan", State: pb.JobState_JOB_STATE_FAILED, Slices: 2, Tasks: 2, FirstFailure: "the job's spec is lost"}
	if err := new(Cluster).Verdict(job, nil); err == nil || err.Error() != "scan failed: the job's spec is lost" {
		t.Errorf("got %v", err)
	}
}
