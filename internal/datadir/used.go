package datadir

import (
	"os"
	"path/filepath"
)

// Used reports whether a folder has been opened before.
func Used(path string) bool {
	_, err := os.Stat(filepath.Join(path, lockFile))
	return err == nil
}
