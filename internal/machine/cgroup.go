package machine

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// confine lowers limits to the tightest of this process's control groups and their ancestors,
// in version 1 and version 2. root is the file system's root.
func confine(root fs.FS, limits Limits) Limits {
	for _, dir := range cgroupDirs(root) {
		for _, file := range []string{"memory.max", "memory.high", "memory.limit_in_bytes"} {
			if bytes := numbers(root, dir, file); len(bytes) == 1 {
				limits.Memory = min(limits.Memory, bytes[0])
			}
		}
		quota := numbers(root, dir, "cpu.max")
		if quota == nil {
			quota = slices.Concat(numbers(root, dir, "cpu.cfs_quota_us"), numbers(root, dir, "cpu.cfs_period_us"))
		}
		if len(quota) == 2 {
			limits.Cores = min(limits.Cores, max(1, int((quota[0]+quota[1]/2)/quota[1])))
		}
	}
	return limits
}

// numbers returns the positive integers in a file. "max" and -1, which mean no limit, are left out.
func numbers(root fs.FS, dir, file string) (values []int64) {
	text, _ := fs.ReadFile(root, path.Join(dir, file))
	for field := range strings.FieldsSeq(string(text)) {
		if value, err := strconv.ParseInt(field, 10, 64); err == nil && value > 0 {
			values = append(values, value)
		}
	}
	return values
}

// cgroupDirs lists the folders of the memory and CPU groups of this process, and of their ancestors.
func cgroupDirs(root fs.FS) (dirs []string) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	mounts, _ := fs.ReadFile(root, "proc/self/mountinfo")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3) // ID:controllers:path
		if len(fields) < 3 {
			continue
		}
		for controller := range strings.SplitSeq(fields[1], ",") {
			if controller != "" && controller != "memory" && controller != "cpu" {
				continue
			}
			top, below := locate(string(mounts), controller, fields[2])
			for ; top != ""; below = path.Dir(below) {
				dirs = append(dirs, strings.TrimPrefix(path.Join(top, below), "/"))
				if below == "/" {
					break
				}
			}
		}
	}
	return dirs
}

// locate returns where a controller's hierarchy is mounted, and the group's path below that. In a
// container the mount's root is often the group itself. Version 2 has the controller "".
func locate(mounts, controller, group string) (top, below string) {
	for line := range strings.Lines(mounts) {
		before, after, _ := strings.Cut(line, " - ")
		mount, filesystem := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(filesystem) < 3 {
			continue
		}
		if controller == "" && filesystem[0] == "cgroup2" ||
			filesystem[0] == "cgroup" && slices.Contains(strings.Split(filesystem[2], ","), controller) {
			return mount[4], path.Join("/", strings.TrimPrefix(group, mount[3]))
		}
	}
	return "", ""
}
