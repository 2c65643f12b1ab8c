package pipeline

import (
	"context"
	"errors"
)

func (c *Cluster) start(context.Context) error {
	return errors.New("this build cannot run a cluster in one process: give --coordinator")
}
