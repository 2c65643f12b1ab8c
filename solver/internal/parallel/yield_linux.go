package parallel

import "golang.org/x/sys/unix"

// yield offers this core to another thread that is waiting for it, which may be the one being polled.
func yield() { unix.RawSyscallNoError(unix.SYS_SCHED_YIELD, 0, 0, 0) }
