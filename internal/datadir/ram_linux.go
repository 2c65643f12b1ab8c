package datadir

import "golang.org/x/sys/unix"

// InMemory returns a writable folder that lives in memory and has room for an etcd, or "".
func InMemory() string {
	const path, room = "/dev/shm", 1 << 30
	var fs unix.Statfs_t
	if unix.Statfs(path, &fs) != nil || fs.Bavail*uint64(fs.Bsize) < room || unix.Access(path, unix.W_OK) != nil {
		return ""
	}
	return path
}
