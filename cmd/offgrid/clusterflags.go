package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// clusterFlags say where a job runs.
type clusterFlags struct {
	coordinators []string
	tlsDir       string
	dataDir      string
	detach       bool
	flags        *pflag.FlagSet
}

// addConnection adds the flags that find a cluster.
func (f *clusterFlags) addConnection(flags *pflag.FlagSet) {
	f.flags = flags
	flags.StringSliceVar(&f.coordinators, "coordinator", nil, "`HOST:PORT` of a coordinator, or several with commas (default: run in this process)")
	flags.StringVar(&f.tlsDir, "tls-dir", "", "`DIR` of certificates from 'offgrid certs'")
	flags.StringVar(&f.dataDir, "data-dir", "", "`DIR` that keeps a run in this process, so that it can resume")
}

// add adds the flags of a command that submits a job.
func (f *clusterFlags) add(flags *pflag.FlagSet) {
	f.addConnection(flags)
	flags.BoolVar(&f.detach, "detach", false, "submit to --coordinator, print the job's ID and exit")
}

// remote reports whether jobs run outside this process.
func (f *clusterFlags) remote() bool { return len(f.coordinators) > 0 }

// check validates the flags. Of --coordinator and --data-dir, one that was typed wins over a variable.
func (f *clusterFlags) check() error {
	if f.remote() && f.dataDir != "" && onCommandLine(f.flags.Lookup("data-dir")) {
		if onCommandLine(f.flags.Lookup("coordinator")) {
			return errors.New("--data-dir is for runs in this process: leave it out with --coordinator")
		}
		f.coordinators = nil
	}
	f.coordinators = slices.DeleteFunc(f.coordinators, func(address string) bool { return strings.TrimSpace(address) == "" })
	for i, address := range f.coordinators {
		f.coordinators[i] = strings.TrimSpace(address)
		_, port, err := net.SplitHostPort(f.coordinators[i])
		if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
			return fmt.Errorf("--coordinator: %q is not an address: write HOST:PORT", address)
		}
	}
	if !f.remote() && onCommandLine(f.flags.Lookup("tls-dir")) {
		return errors.New("--tls-dir needs --coordinator: a job in this process uses no network")
	}
	if f.detach && !f.remote() {
		return errors.New("--detach needs --coordinator: a job in this process ends with it")
	}
	return nil
}

// connect starts or dials the cluster in the background. Call it before reading any input.
func (f *clusterFlags) connect(ctx context.Context, ui *console.Console) *pipeline.Cluster {
	raiseHeapFloor()
	return pipeline.Connect(ctx, ui, pipeline.Config{Coordinators: f.coordinators, TLSDir: f.tlsDir, DataDir: f.dataDir})
}

// printDetached prints the result of --detach: the job's ID alone.
func printDetached(ui *console.Console, job *pb.Job) error {
	return ui.Result(pipeline.Submission{ID: job.GetId(), Input: job.GetName()}, func(text *console.Text) { text.Linef("%s", job.GetId()) })
}
