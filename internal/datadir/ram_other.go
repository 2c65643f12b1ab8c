//go:build !linux

package datadir

// InMemory returns a writable folder that lives in memory and has room for an etcd, or "".
func InMemory() string { return "" }
