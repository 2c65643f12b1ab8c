package parallel

import (
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// linger is how long a helper polls for the next loop. Starting a new one takes about as long.
	linger = 100 * time.Microsecond
	// patience is how long the caller polls for a helper's last index before it sleeps.
	patience = 100 * time.Microsecond
	// eager is how long either polls before it starts to offer its core to other threads.
	eager = 20 * time.Microsecond
)

// The states of a member's goroutine.
const (
	absent  int32 = iota // there is none
	idle                 // it is polling, or has yet to be scheduled
	offered              // a loop is ready for it
	working              // it has joined the loop
	awaited              // it is working, and the caller sleeps until it signals done
)

// A member is one thread of a team. It starts with a contiguous share of the indices, so that
// successive loops over the same data find it in the same cache.
type member struct {
	state   atomic.Int32
	share   atomic.Uint64 // the indices left: first<<32 | end
	done    chan struct{}
	failure error
	_       [88]byte // keeps members on separate cache lines
}

// A team runs one loop at a time. Member 0 is the caller.
type team struct {
	task    Task
	members []member
}

// resting holds the teams not in use, by size, the most recently used last.
var resting = struct {
	sync.Mutex
	teams map[int][]*team
}{teams: map[int][]*team{}}

func hire(size int) *team {
	resting.Lock()
	defer resting.Unlock()
	if teams := resting.teams[size]; len(teams) > 0 {
		resting.teams[size] = teams[:len(teams)-1]
		return teams[len(teams)-1]
	}
	t := &team{members: make([]member, size)}
	for i := range t.members {
		t.members[i].done = make(chan struct{}, 1)
	}
	return t
}

func (t *team) start(n int, task Task) {
	t.task = task
	size := len(t.members)
	for i := range t.members {
		t.members[i].share.Store(uint64(i*n/size)<<32 | uint64((i+1)*n/size))
	}
	for i := 1; i < size; i++ {
		if t.members[i].state.Swap(offered) == absent {
			go t.help(i)
		}
	}
}

// work does the worker's own share from the front, then what is left of the others' from the back.
func (t *team) work(worker int) {
	for k := range t.members {
		share := &t.members[(worker+k)%len(t.members)].share
		for {
			left := share.Load()
			first, end := int(left>>32), int(uint32(left))
			if first == end {
				break
			}
			if k == 0 && share.CompareAndSwap(left, left+1<<32) {
				t.task.Do(worker, first)
			} else if k > 0 && share.CompareAndSwap(left, left-1) {
				t.task.Do(worker, end-1)
			}
		}
	}
}

func (t *team) help(worker int) {
	m := &t.members[worker]
	for {
		if !m.leaves(idle, linger) && m.state.CompareAndSwap(idle, absent) {
			return
		}
		if m.state.CompareAndSwap(offered, working) {
			t.workGuarded(worker)
			if m.state.Swap(idle) == awaited {
				m.done <- struct{}{}
			}
		}
	}
}

func (t *team) workGuarded(worker int) {
	defer func() {
		if cause := recover(); cause != nil {
			t.members[worker].failure = fmt.Errorf("%v\n%s", cause, debug.Stack())
		}
	}()
	t.work(worker)
}

// leaves polls for at most limit, and reports whether the member has left the given state.
func (m *member) leaves(state int32, limit time.Duration) bool {
	for start := time.Now(); m.state.Load() == state; {
		if waited := time.Since(start); waited > limit {
			return false
		} else if waited > eager {
			yield()
		}
	}
	return true
}

// finish withdraws the offers not taken up, waits for the rest, and puts the team to rest.
func (t *team) finish() {
	var failure error
	for i := 1; i < len(t.members); i++ {
		m := &t.members[i]
		if !m.state.CompareAndSwap(offered, idle) && !m.leaves(working, patience) &&
			m.state.CompareAndSwap(working, awaited) {
			<-m.done
		}
		if m.failure != nil {
			failure, m.failure = m.failure, nil
		}
	}
	t.task = nil
	resting.Lock()
	resting.teams[len(t.members)] = append(resting.teams[len(t.members)], t)
	resting.Unlock()
	if failure != nil {
		panic(failure)
	}
}
