package pipeline

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/jobfile"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Targets name the outputs of a reconstruction. Either may be empty.
type Targets struct {
	Image, KSpace string
}

func (t Targets) paths() []string {
	return slices.DeleteFunc([]string{t.Image, t.KSpace}, func(path string) bool { return path == "" })
}

// files lists all that is written for t, sidecars included.
func (t Targets) files() []string {
	var files []string
	for _, path := range t.paths() {
		files = append(append(files, dataset.OutputFiles(path)...), jobfile.SidecarPath(path))
	}
	return files
}

// flags spells t for "jobs fetch".
func (t Targets) flags() []string {
	var flags []string
	if t.Image != "" {
		flags = append(flags, "-o", t.Image)
	}
	if t.KSpace != "" {
		flags = append(flags, "--kspace-out", t.KSpace)
	}
	return flags
}

// Check refuses outputs that cannot be written, or that would replace each other.
func (t Targets) Check() error {
	for _, path := range t.paths() {
		if err := dataset.CheckOutput(path); err != nil {
			return err
		}
		if info, err := os.Stat(jobfile.SidecarPath(path)); err == nil && info.IsDir() {
			return fmt.Errorf("cannot write %s: it is a folder", jobfile.SidecarPath(path))
		}
	}
	if len(t.paths()) == 2 && samePlace(dataset.OutputFiles(t.Image)[0], dataset.OutputFiles(t.KSpace)[0]) {
		return fmt.Errorf("-o and --kspace-out both name %s: give each its own file", t.Image)
	}
	return nil
}

// samePlace also knows files that do not exist yet.
func samePlace(a, b string) bool {
	return sameFile(a, b) || filepath.Base(a) == filepath.Base(b) && sameFile(filepath.Dir(a), filepath.Dir(b))
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// SpareInputs refuses outputs that would replace one of the inputs, under any name or link. Either
// may name a BART pair by one of its files or by neither ending.
func SpareInputs(inputs, outputs []string) error {
	existing := map[int64][]string{} // by size, so that large batches need few comparisons
	for _, input := range inputs {
		for _, file := range append(dataset.OutputFiles(input), input) {
			if info, err := os.Stat(file); err == nil {
				existing[info.Size()] = append(existing[info.Size()], file)
			}
		}
	}
	for _, output := range outputs {
		for _, file := range dataset.OutputFiles(output) {
			info, err := os.Stat(file)
			if err != nil {
				continue
			}
			for _, input := range existing[info.Size()] {
				if sameFile(input, file) {
					return fmt.Errorf("writing %s would replace the input %s: choose another output", output, input)
				}
			}
		}
	}
	return nil
}

// Outputs assembles planes into the targets. Nothing appears on disk before Commit.
type Outputs struct {
	targets Targets
	writers []*dataset.Writer
	written []bool
}

// CreateOutputs refuses targets that cannot hold the layout.
func CreateOutputs(targets Targets, layout dataset.Layout) (*Outputs, error) {
	o := &Outputs{targets: targets, written: make([]bool, layout.Planes())}
	add := func(path string, create func(string, dataset.Layout) (*dataset.Writer, error)) error {
		if path == "" {
			return nil
		}
		writer, err := create(path, layout)
		if err == nil {
			o.writers = append(o.writers, writer)
		}
		return err
	}
	if err := errors.Join(add(targets.Image, dataset.CreateImage), add(targets.KSpace, dataset.CreateKSpace)); err != nil {
		o.Abort()
		return nil, err
	}
	return o, nil
}

// each works on the outputs side by side.
func (o *Outputs) each(work func(*dataset.Writer) error) error {
	var group errgroup.Group
	for _, writer := range o.writers {
		group.Go(func() error { return work(writer) })
	}
	return group.Wait()
}

// Write takes the reconstructed k-space of one plane, in any order and one call at a time.
func (o *Outputs) Write(plane int, result *kspace.Slice) error {
	if plane < 0 || plane >= len(o.written) {
		return fmt.Errorf("the job gave a result for slice %d, but has %d slices", plane, len(o.written))
	}
	err := o.each(func(writer *dataset.Writer) error { return writer.Write(plane, result) })
	o.written[plane] = err == nil
	return err
}

// Missing lists the planes that have not been written.
func (o *Outputs) Missing() []int {
	var missing []int
	for plane, written := range o.written {
		if !written {
			missing = append(missing, plane)
		}
	}
	return missing
}

// Commit writes the files, with NaN for missing planes, and beside each the sidecar if there is one.
func (o *Outputs) Commit(ctx context.Context, sidecar *jobfile.Sidecar) error {
	err := o.each(func(writer *dataset.Writer) error {
		for _, plane := range o.Missing() {
			if err := writer.WriteMissing(plane); err != nil {
				return err
			}
		}
		return writer.Commit(ctx)
	})
	if err != nil || sidecar == nil {
		return err
	}
	var group errgroup.Group
	for _, path := range o.targets.paths() {
		group.Go(func() error { return sidecar.Write(path) })
	}
	return group.Wait()
}

// Abort discards what was not committed.
func (o *Outputs) Abort() {
	for _, writer := range o.writers {
		writer.Abort()
	}
}
