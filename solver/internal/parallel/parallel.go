// Package parallel spreads short loops over a few threads.
//
// The caller always works, and never waits for a helper that has not started, so a loop on a busy
// machine costs little more than running it alone. Helpers poll briefly for the next loop and then
// exit, so there is nothing to close. Calls may be nested and may come from several goroutines.
package parallel

// A Task is the body of a loop. Passing a pointer that is already on the heap avoids the
// allocation that a closure costs.
type Task interface {
	// Do handles index i. No two concurrent calls share a worker, which is below the thread count
	// and can index scratch space.
	Do(worker, i int)
}

type taskFunc func(worker, i int)

func (f taskFunc) Do(worker, i int) { f(worker, i) }

// For calls body once for each i in [0, n) on at most threads threads, and returns when all calls
// have. Which worker gets an index varies from run to run, so results must not depend on it. With
// one thread the calls are made in order on the caller's goroutine. A panic in body reaches the
// caller.
func For(threads, n int, body func(worker, i int)) { Run(threads, n, taskFunc(body)) }

// Blocks is For over the ranges [lo, hi) that cut [0, n) into pieces of the given size. The pieces
// do not depend on the thread count.
func Blocks(threads, n, size int, body func(worker, lo, hi int)) {
	For(threads, (n+size-1)/size, func(worker, i int) { body(worker, i*size, min((i+1)*size, n)) })
}

// Run is For with a Task. It does not allocate while its helpers are alive.
func Run(threads, n int, task Task) {
	threads = min(threads, n)
	if threads <= 1 {
		for i := range n {
			task.Do(0, i)
		}
		return
	}
	t := hire(threads)
	defer t.finish()
	t.start(n, task)
	t.work(0)
}
