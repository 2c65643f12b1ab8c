// Package state is the coordinator's use of etcd: the election, the fenced writes of a leader, and
// the records of jobs and tasks.
package state

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/offgrid-mri/offgrid/internal/wire"
)

const (
	// LeaderKey holds the leader's address, under its lease. Its create revision is the term, and its
	// version counts the term's writes.
	LeaderKey = wire.KeyRoot + "leader"
	// replicaPrefix + address holds the digest of a coordinator's marker blob, under its lease.
	replicaPrefix = wire.KeyRoot + "coordinators/"
	// jobPrefix + ID holds a JobRecord.
	jobPrefix = wire.KeyRoot + "jobs/"
	// TaskPrefix + job ID + "/" + index holds a TaskRecord.
	TaskPrefix = wire.KeyRoot + "tasks/"
	// knownPrefix + fingerprint holds the key of a TaskRecord with that task's outcome.
	knownPrefix = wire.KeyRoot + "known/"
)

// etcd's default limits are 128 operations and 1.5 MiB in a transaction.
const (
	maxOperations = 126
	maxBytes      = 1 << 20
)

// etcd counts the rest of a range for each page, so pages are as large as memory allows.
const (
	recordsPerPage  = 4000
	pointersPerPage = 50_000
)

// callTimeout bounds one call, so that the next can try another member of etcd.
const callTimeout = 3 * time.Second

// The errors that callers tell apart.
var (
	ErrDeposed = errors.New("the coordinator stopped leading")
	ErrFull    = errors.New("etcd is full: raise its quota or defragment it, then disarm its alarm")
	ErrNoJob   = errors.New("no such job")
)

func jobKey(id string) string { return jobPrefix + id }

func tasksKey(id string) string { return TaskPrefix + id + "/" }

func taskKey(id string, index uint32) string { return fmt.Sprintf("%s%07d", tasksKey(id), index) }

func knownKey(fingerprint []byte) string { return knownPrefix + hex.EncodeToString(fingerprint) }

// Pause waits for d, and reports whether ctx is still live.
func Pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// unreachable explains a failed call, whose own error is often a bare time-out.
func unreachable(err error) error { return fmt.Errorf("etcd is not answering: %w", err) }
