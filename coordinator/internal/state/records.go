package state

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/protobuf/proto"

	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
)

// TasksPerWrite is how many records PutTasks takes at once. The largest records fit a transaction.
const TasksPerWrite = maxOperations / 2

// record is a value in etcd.
type record interface {
	proto.Message
	GetFormatVersion() uint32
}

func decode(kv *mvccpb.KeyValue, into record) error {
	if err := proto.Unmarshal(kv.Value, into); err != nil {
		return fmt.Errorf("the record %s is unreadable: %w", kv.Key, err)
	}
	return wire.CheckVersion("the record "+string(kv.Key), into.GetFormatVersion())
}

// PutJob writes a job's record.
func (t *Term) PutJob(job *pb.JobRecord) error {
	value, err := proto.Marshal(job)
	if err != nil {
		return err
	}
	return t.commit(clientv3.OpPut(jobKey(job.GetJob().GetId()), string(value)))
}

// DeleteJob removes a job and its tasks.
func (t *Term) DeleteJob(id string) error {
	return t.commit(clientv3.OpDelete(jobKey(id)), clientv3.OpDelete(tasksKey(id), clientv3.WithPrefix()))
}

// PutTasks records from one to TasksPerWrite finished tasks, all or none, and makes their outcomes
// known to other jobs.
func (t *Term) PutTasks(id string, tasks []*pb.TaskRecord) error {
	operations := make([]clientv3.Op, 0, 2*len(tasks))
	for _, task := range tasks {
		value, err := proto.Marshal(task)
		if err != nil {
			return err
		}
		key := taskKey(id, task.GetResult().GetIndex())
		operations = append(operations, clientv3.OpPut(key, string(value)))
		if task.GetResult().GetOutcome() != nil {
			operations = append(operations, clientv3.OpPut(knownKey(task.GetFingerprint()), key))
		}
	}
	return t.commit(operations...)
}

// DeleteTasks forgets that tasks have finished.
func (t *Term) DeleteTasks(id string, indices []uint32) error {
	keys := make([]string, len(indices))
	for i, index := range indices {
		keys[i] = taskKey(id, index)
	}
	return t.deleteKeys(keys)
}

func (t *Term) deleteKeys(keys []string) error {
	for chunk := range slices.Chunk(keys, maxOperations) {
		operations := make([]clientv3.Op, len(chunk))
		for i, key := range chunk {
			operations[i] = clientv3.OpDelete(key)
		}
		if err := t.commit(operations...); err != nil {
			return err
		}
	}
	return nil
}

// Job reads a job's record, or gives ErrNoJob.
func (t *Term) Job(ctx context.Context, id string) (*pb.JobRecord, error) {
	found, err := t.lookUp(ctx, []string{jobKey(id)})
	if err != nil {
		return nil, err
	}
	if found[0] == nil {
		return nil, ErrNoJob
	}
	job := &pb.JobRecord{}
	return job, decode(found[0], job)
}

// Jobs reads every job's record.
func (t *Term) Jobs(ctx context.Context) ([]*pb.JobRecord, error) {
	var jobs []*pb.JobRecord
	err := t.scan(ctx, jobPrefix, recordsPerPage, func(kv *mvccpb.KeyValue) error {
		job := &pb.JobRecord{}
		jobs = append(jobs, job)
		return decode(kv, job)
	})
	return jobs, err
}

// Results visits a job's finished tasks by index.
func (t *Term) Results(ctx context.Context, id string, visit func(*pb.TaskResult) error) error {
	return t.scan(ctx, tasksKey(id), recordsPerPage, func(kv *mvccpb.KeyValue) error {
		task := &pb.TaskRecord{}
		if err := decode(kv, task); err != nil {
			return err
		}
		return visit(task.GetResult())
	})
}

// scan reads in pages, each as of its own moment.
func (t *Term) scan(ctx context.Context, prefix string, pageSize int64, visit func(*mvccpb.KeyValue) error) error {
	for from, more := prefix, true; more; {
		page, err := t.read(ctx, clientv3.OpGet(from, clientv3.WithRange(clientv3.GetPrefixRangeEnd(prefix)), clientv3.WithLimit(pageSize)))
		if err != nil {
			return err
		}
		for _, kv := range page.Responses[0].GetResponseRange().Kvs {
			if err := visit(kv); err != nil {
				return err
			}
			from = string(kv.Key) + "\x00"
		}
		more = page.Responses[0].GetResponseRange().More
	}
	return nil
}

// lookUp gives nil for each key that is absent.
func (t *Term) lookUp(ctx context.Context, keys []string) ([]*mvccpb.KeyValue, error) {
	found := make([]*mvccpb.KeyValue, 0, len(keys))
	for chunk := range slices.Chunk(keys, maxOperations) {
		operations := make([]clientv3.Op, len(chunk))
		for i, key := range chunk {
			operations[i] = clientv3.OpGet(key)
		}
		response, err := t.read(ctx, operations...)
		if err != nil {
			return nil, err
		}
		for _, answer := range response.Responses {
			var kv *mvccpb.KeyValue
			if kvs := answer.GetResponseRange().Kvs; len(kvs) > 0 {
				kv = kvs[0]
			}
			found = append(found, kv)
		}
	}
	return found, nil
}

// read tries twice, since one member of etcd may be frozen.
func (t *Term) read(ctx context.Context, operations ...clientv3.Op) (response *clientv3.TxnResponse, err error) {
	for _, timeout := range []time.Duration{callTimeout, 2 * callTimeout} {
		call, cancel := context.WithTimeout(ctx, timeout)
		response, err = t.etcd.Txn(call).Then(operations...).Commit()
		cancel()
		if err == nil {
			return response, nil
		}
	}
	return nil, unreachable(err)
}

// Compact drops etcd's history before a revision, unless that is zero, and returns the present one.
func (t *Term) Compact(ctx context.Context, revision int64) (int64, error) {
	now, err := t.read(ctx, clientv3.OpGet(LeaderKey))
	if err != nil {
		return revision, err
	}
	if revision > 0 {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		if _, err := t.etcd.Compact(ctx, revision); err != nil && !errors.Is(err, rpctypes.ErrCompacted) {
			return revision, unreachable(err)
		}
	}
	return now.Header.Revision, nil
}
