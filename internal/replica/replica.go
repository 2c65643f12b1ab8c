// Package replica puts one coordinator on a listener, for the coordinator command and the
// one-process mode alike.
package replica

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"google.golang.org/grpc"

	"github.com/offgrid-mri/offgrid/coordinator"
	"github.com/offgrid-mri/offgrid/internal/transport"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// access keeps workers to the blobs whose digests they are told.
var access = transport.Access{
	pb.JobService_ServiceDesc.ServiceName:  {transport.Client, transport.Coordinator},
	pb.BlobService_ServiceDesc.ServiceName: {transport.Client, transport.Coordinator, transport.Worker},
}

// Replica is a coordinator and its gRPC server.
type Replica struct {
	coordinator *coordinator.Coordinator
	server      *transport.Server
}

// New opens the coordinator's store. Serve must follow.
func New(ctx context.Context, config coordinator.Config) (*Replica, error) {
	c, err := coordinator.New(ctx, config)
	if err != nil {
		return nil, err
	}
	r := &Replica{c, transport.NewServer(config.Identity, access)}
	c.Register(r.server)
	return r, nil
}

// Serve runs until ctx ends. Then it gives up any leadership, and lets transfers finish within grace.
func (r *Replica) Serve(ctx context.Context, listener net.Listener, grace time.Duration) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	served := make(chan error, 1)
	go func() {
		served <- r.server.Serve(listener)
		cancel()
	}()
	var reporting sync.WaitGroup
	reporting.Go(func() { r.reportHealth(ctx) })
	runErr := r.coordinator.Run(ctx)
	cancel()
	reporting.Wait()
	r.server.Shutdown(grace)
	err := <-served
	if errors.Is(err, grpc.ErrServerStopped) {
		err = nil
	}
	return errors.Join(runErr, err, r.coordinator.Close())
}

// reportHealth keeps gRPC's health service in step with Ready.
func (r *Replica) reportHealth(ctx context.Context) {
	for {
		ready, wait := r.coordinator.Ready(), time.Second
		if r.server.SetServing(ready); !ready {
			wait /= 20
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}

// Ready returns why the replica cannot take calls, or nil if it can.
func (r *Replica) Ready() error {
	if !r.coordinator.Ready() {
		return errors.New("the coordinator knows of no leader: etcd may be down")
	}
	return nil
}
