//go:build !linux && !darwin

package machine

// physicalMemory is an assumption on these systems.
func physicalMemory() int64 { return 8 << 30 }
