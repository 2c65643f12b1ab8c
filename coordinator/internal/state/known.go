package state

import (
	"bytes"
	"context"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"

	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// Known returns, for each fingerprint, the outcome that some job has recorded for it, or nil.
func (t *Term) Known(ctx context.Context, fingerprints [][]byte) ([]*pb.Outcome, error) {
	keys := make([]string, len(fingerprints))
	for i, fingerprint := range fingerprints {
		keys[i] = knownKey(fingerprint)
	}
	pointers, err := t.lookUp(ctx, keys)
	if err != nil {
		return nil, err
	}
	var hits []int
	keys = keys[:0]
	for i, pointer := range pointers {
		if pointer != nil {
			hits, keys = append(hits, i), append(keys, string(pointer.Value))
		}
	}
	records, err := t.lookUp(ctx, keys)
	if err != nil {
		return nil, err
	}
	outcomes := make([]*pb.Outcome, len(fingerprints))
	for n, i := range hits {
		// The record may be gone, or have been replaced by another task's.
		if task := new(pb.TaskRecord); records[n] != nil && decode(records[n], task) == nil && bytes.Equal(task.GetFingerprint(), fingerprints[i]) {
			outcomes[i] = task.GetResult().GetOutcome()
		}
	}
	return outcomes, nil
}

// PruneKnown removes the pointers into jobs that no longer exist. At worst, a pointer that is
// rewritten meanwhile is lost, and its task is computed again.
func (t *Term) PruneKnown(ctx context.Context) error {
	byJob := map[string][]string{}
	err := t.scan(ctx, knownPrefix, pointersPerPage, func(kv *mvccpb.KeyValue) error {
		id, _, _ := strings.Cut(strings.TrimPrefix(string(kv.Value), TaskPrefix), "/")
		byJob[id] = append(byJob[id], string(kv.Key))
		return nil
	})
	if err != nil {
		return err
	}
	jobs, err := t.Jobs(ctx)
	if err != nil {
		return err
	}
	for _, job := range jobs {
		delete(byJob, job.GetJob().GetId())
	}
	for _, keys := range byJob {
		if err := t.deleteKeys(keys); err != nil {
			return err
		}
	}
	return nil
}
