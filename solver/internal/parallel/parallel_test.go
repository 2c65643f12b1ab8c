package parallel

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEachIndexOnceOnAnExclusiveWorker(t *testing.T) {
	for _, threads := range []int{0, 1, 2, 3, 16} {
		for n := range 200 {
			calls, busy := make([]int, n), make([]atomic.Bool, max(threads, 1))
			For(threads, n, func(worker, i int) {
				if busy[worker].Swap(true) {
					t.Errorf("worker %d is used twice at once", worker)
				}
				calls[i]++
				busy[worker].Store(false)
			})
			for i, count := range calls {
				if count != 1 {
					t.Fatalf("%d threads: index %d of %d ran %d times", threads, i, n, count)
				}
			}
		}
	}
}

func TestNestedBlocks(t *testing.T) {
	var total atomic.Int64
	For(3, 20, func(_, _ int) {
		Blocks(3, 1001, 64, func(_, lo, hi int) { total.Add(int64(hi - lo)) })
	})
	if total.Load() != 20*1001 {
		t.Errorf("covered %d indices, want %d", total.Load(), 20*1001)
	}
}

func TestHelperPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "broken") {
			t.Errorf("recovered %q", cause)
		}
	}()
	joined := make(chan struct{})
	For(2, 2, func(worker, _ int) {
		if worker == 0 {
			<-joined
			return
		}
		close(joined)
		panic("broken")
	})
}

// BenchmarkShortLoop runs a loop that takes one thread about 50 µs.
func BenchmarkShortLoop(b *testing.B) {
	var sums [16]float64
	body := func(_, i int) {
		var sum float64
		for k := range 2000 {
			sum += float64(k)
		}
		sums[i] = sum
	}
	for _, threads := range []int{1, 2} {
		b.Run(fmt.Sprint("threads=", threads), func(b *testing.B) {
			for b.Loop() {
				For(threads, len(sums), body)
			}
		})
	}
}
