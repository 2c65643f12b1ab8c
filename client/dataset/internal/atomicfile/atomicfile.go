// Package atomicfile writes files that appear whole or not at all.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// File is written under a temporary name beside its destination.
type File struct {
	*os.File
	path string
	done bool
}

// Create starts a file. A symbolic link is followed, and an existing file keeps its permissions.
func Create(path string) (*File, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	existing, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return nil, fmt.Errorf("%w: choose another path", errors.Unwrap(err))
	case existing.IsDir():
		return nil, errors.New("it is a folder: give a file name")
	case !existing.Mode().IsRegular():
		return nil, errors.New("it is not a regular file: choose another name")
	case existing.Mode().Perm()&0o222 == 0:
		return nil, errors.New("it is read-only: remove it or choose another name")
	}
	folder := filepath.Dir(path)
	file, err := os.OpenFile(filepath.Join(folder, ".offgrid-"+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(folder); err == nil {
			return nil, fmt.Errorf("the folder %s takes no new files: choose another", folder)
		}
		return nil, fmt.Errorf("the folder %s does not exist: create it or choose another", folder)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: choose a folder that you can write to", errors.Unwrap(err))
	}
	if existing != nil {
		_ = file.Chmod(existing.Mode().Perm()) // some file systems have no permissions
	}
	return &File{File: file, path: path}, nil
}

// Check reports whether Create would succeed.
func Check(path string) error {
	file, err := Create(path)
	if err == nil {
		file.Abort()
	}
	return err
}

// Commit flushes the files, and only then gives each its name.
func Commit(files ...*File) error {
	for _, f := range files {
		if err := errors.Join(f.Sync(), f.Close()); err != nil {
			return err
		}
	}
	for _, f := range files {
		if err := os.Rename(f.Name(), f.path); err != nil {
			return err
		}
		f.done = true
	}
	return nil
}

// Abort removes the file unless it was committed.
func (f *File) Abort() {
	if !f.done {
		f.Close()
		os.Remove(f.Name())
	}
}
