// Package pipeline takes users' files through a cluster: it uploads their planes, follows a job on
// the console, and assembles the results into files. The commands share it.
package pipeline

import (
	"context"
	"strings"

	"github.com/offgrid-mri/offgrid/client"
	"github.com/offgrid-mri/offgrid/internal/console"
)

// Config says where jobs run. With no coordinators, they run on a cluster in this process.
type Config struct {
	Coordinators []string
	TLSDir       string
	// DataDir keeps the state of a cluster in this process, which otherwise leaves nothing behind.
	DataDir string
}

// Cluster is a cluster as a command uses it. It is safe for concurrent use.
type Cluster struct {
	config Config
	ui     *console.Console

	ready  chan struct{} // closed once the fields below are set
	client *client.Client
	close  func() error
	err    error
}

// Connect returns at once and starts or dials the cluster in the background, so that a command can
// read its input meanwhile. An error shows at the first use.
func Connect(ctx context.Context, ui *console.Console, config Config) *Cluster {
	c := &Cluster{config: config, ui: ui, ready: make(chan struct{})}
	go func() {
		defer close(c.ready)
		if c.Remote() {
			c.err = c.dial()
		} else {
			c.err = c.start(ctx)
		}
	}()
	return c
}

func (c *Cluster) dial() (err error) {
	c.client, err = client.Dial(client.Config{
		Addresses: c.config.Coordinators, TLSDir: c.config.TLSDir,
		OnRetry: func(err error) { c.ui.Statusf("still trying: %v", err) },
	})
	c.close = c.client.Close
	return err
}

// Client waits until the cluster can be used.
func (c *Cluster) Client() (*client.Client, error) {
	<-c.ready
	return c.client, c.err
}

// Close ends the connection, and stops a cluster in this process.
func (c *Cluster) Close() {
	if _, err := c.Client(); err != nil {
		return
	}
	if err := c.close(); err != nil {
		c.ui.Notef("the cluster did not close cleanly: %v", err)
	}
}

// Remote reports whether jobs carry on without this process.
func (c *Cluster) Remote() bool { return len(c.config.Coordinators) > 0 }

// keepsJobs reports whether a later command can find this one's jobs.
func (c *Cluster) keepsJobs() bool { return c.Remote() || c.config.DataDir != "" }

// Command spells an offgrid command that reaches this cluster, for the user to paste into a shell.
func (c *Cluster) Command(words ...string) string {
	words = append([]string{"offgrid"}, words...)
	if !c.Remote() {
		words = append(words, "--data-dir", c.config.DataDir)
	} else if words = append(words, "--coordinator", strings.Join(c.config.Coordinators, ",")); c.config.TLSDir != "" {
		words = append(words, "--tls-dir", c.config.TLSDir)
	}
	for i, word := range words {
		words[i] = console.Quote(word)
	}
	return strings.Join(words, " ")
}
