package client_test

import (
	"context"
	"fmt"
	"log"

	"github.com/offgrid-mri/offgrid/client"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/phantom"
)

// This reconstructs three slices of a phantom from half of their samples.
func Example() {
	ctx := context.Background()
	c, err := client.Dial(client.Config{Addresses: []string{coordinatorAddress}}) // such as "127.0.0.1:7070"
	if err != nil {
		log.Panic(err)
	}
	defer c.Close()

	const slices = 3
	size := kspace.Size{Rows: 32, Cols: 32}
	inputs, err := c.Upload(ctx, slices, func(i int) (*kspace.Slice, error) {
		full := phantom.Sample(phantom.SheppLoganSlice(i, slices), size)
		return phantom.Undersample(full, phantom.RandomMask(size, 0.5, 1)), nil
	})
	if err != nil {
		log.Panic(err)
	}

	job, err := c.Submit(ctx, &pb.JobSpec{
		Kind:   pb.Kind_KIND_RECONSTRUCT,
		Name:   "phantom",
		Slices: inputs,
		Points: client.Points(solver.Parameters{Filter: kspace.Size{Rows: 7, Cols: 7}}),
	})
	if err != nil {
		log.Panic(err)
	}

	volume := make([]*kspace.Slice, slices)
	job, err = c.Fetch(ctx, job.GetId(), nil, func(result *pb.TaskResult, slice *kspace.Slice) error {
		if failure := result.GetFailure(); failure != nil {
			return fmt.Errorf("slice %d: %s", result.GetSlice(), failure.GetReason())
		}
		volume[result.GetSlice()] = slice
		return nil
	})
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(job.GetState(), job.GetDone(), volume[0].Size)
	// Output: JOB_STATE_SUCCEEDED 3 32x32
}
