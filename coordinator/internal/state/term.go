package state

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// Term is a leader's access to the records. All its writes go through one goroutine, which joins
// those that arrive together into one transaction.
//
// Each transaction is conditional on the leader key's create revision, which fences it, and on that
// key's version, which it raises. So a transaction applies at most once however often it is sent, and
// one that timed out cannot land after its successor.
type Term struct {
	etcd    *clientv3.Client
	number  int64
	version int64
	ctx     context.Context
	end     context.CancelCauseFunc
	queue   chan *write
}

// write is applied whole or not at all. It holds puts or deletions, never both: deletions leave the
// leader key as it is, because a full etcd refuses any transaction with a put.
type write struct {
	operations []clientv3.Op
	done       chan error
}

func (w *write) deletes() bool { return w.operations[0].IsDelete() }

func (w *write) bytes() (n int) {
	for _, operation := range w.operations {
		n += len(operation.KeyBytes()) + len(operation.ValueBytes())
	}
	return n
}

// Lead returns the term that a view shows this session to have won. The term ends with the session,
// and ends the session if it finds itself deposed. Its writes wait for Run.
func (s *Session) Lead(view View) *Term {
	return &Term{etcd: s.etcd, number: view.Term, version: 1, ctx: s.ctx, end: s.end, queue: make(chan *write, 4*maxOperations)}
}

// Number grows with each change of leader.
func (t *Term) Number() int64 { return t.number }

// Context ends when the term does.
func (t *Term) Context() context.Context { return t.ctx }

// End ends the term and its session.
func (t *Term) End() { t.end(ErrDeposed) }

// Run applies writes until the term ends.
func (t *Term) Run() {
	var next *write
	for {
		if next == nil {
			select {
			case next = <-t.queue:
			case <-t.ctx.Done():
				return
			}
		}
		var batch []*write
		batch, next = t.gather(next)
		err := t.apply(batch)
		for _, w := range batch {
			w.done <- err
		}
	}
}

// gather adds waiting writes to first, without waiting for more. It returns the one that did not fit.
func (t *Term) gather(first *write) (batch []*write, next *write) {
	batch = []*write{first}
	operations, bytes := len(first.operations), first.bytes()
	for {
		select {
		case next = <-t.queue:
			operations, bytes = operations+len(next.operations), bytes+next.bytes()
			if operations > maxOperations || bytes > maxBytes || next.deletes() != first.deletes() {
				return batch, next
			}
			batch = append(batch, next)
		default:
			return batch, nil
		}
	}
}

// merge keeps the last put of each key, since etcd refuses a transaction that puts one twice.
func merge(batch []*write) []clientv3.Op {
	var operations []clientv3.Op
	position := map[string]int{}
	for _, w := range batch {
		for _, operation := range w.operations {
			if i, seen := position[string(operation.KeyBytes())]; seen && operation.IsPut() {
				operations[i] = operation
				continue
			}
			position[string(operation.KeyBytes())] = len(operations)
			operations = append(operations, operation)
		}
	}
	return operations
}

// apply repeats a transaction until it knows whether it was applied, or the term ends.
func (t *Term) apply(batch []*write) error {
	operations, after := merge(batch), t.version
	if !batch[0].deletes() {
		operations = append(operations, clientv3.OpPut(LeaderKey, "", clientv3.WithIgnoreValue(), clientv3.WithIgnoreLease()))
		after++
	}
	full := false
	for timeout := callTimeout; ; timeout += callTimeout {
		held, version, err := t.try(operations, timeout)
		switch {
		case errors.Is(err, rpctypes.ErrNoSpace) && !full:
			// etcd says this also of the transaction that it applied last, so ask again with no puts.
			operations, full = nil, true
		case err != nil:
			if !Pause(t.ctx, 100*time.Millisecond) {
				return ErrDeposed
			}
		case held && full:
			return ErrFull
		case held || version == after:
			t.version = after
			return nil
		default:
			t.end(ErrDeposed)
			return ErrDeposed
		}
	}
}

// try reports whether the conditions held. If not, version is the leader key's, or zero if the term
// is over.
func (t *Term) try(operations []clientv3.Op, timeout time.Duration) (held bool, version int64, err error) {
	ctx, cancel := context.WithTimeout(t.ctx, timeout)
	defer cancel()
	response, err := t.etcd.Txn(ctx).
		If(clientv3.Compare(clientv3.CreateRevision(LeaderKey), "=", t.number), clientv3.Compare(clientv3.Version(LeaderKey), "=", t.version)).
		Then(operations...).
		Else(clientv3.OpGet(LeaderKey)).
		Commit()
	if err != nil || response.Succeeded {
		return err == nil, 0, err
	}
	for _, kv := range response.Responses[0].GetResponseRange().Kvs {
		if kv.CreateRevision == t.number {
			version = kv.Version
		}
	}
	return false, version, nil
}

// commit returns once the write is durable or refused. After ErrDeposed, it may or may not be.
func (t *Term) commit(operations ...clientv3.Op) error {
	w := &write{operations, make(chan error, 1)}
	select {
	case t.queue <- w:
	case <-t.ctx.Done():
		return ErrDeposed
	}
	select {
	case err := <-w.done:
		return err
	case <-t.ctx.Done():
		return ErrDeposed
	}
}
