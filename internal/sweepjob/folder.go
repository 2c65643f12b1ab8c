package sweepjob

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/client/report"
	"github.com/offgrid-mri/offgrid/internal/jobfile"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver"
)

// The files of a sweep's folder, beside its images.
const (
	tableName   = "results.csv"
	pageName    = "report.html"
	sidecarName = "sweep" // and the sidecar's ending
	bestName    = "best"
)

// Folder is where a sweep's outputs go.
type Folder struct {
	description
	// path is empty when only the best image is wanted.
	path     string
	best     pipeline.Targets
	tidy     func()
	manifest pipeline.Manifest
	points   []solver.Parameters
	keepAll  bool
}

// OpenFolder makes the folder if need be, and refuses outputs that cannot be written or that would
// replace an input. A path with an image's ending asks for the best image alone. kspace, if not
// empty, is a file for the best k-space. The spec needs no slices.
func OpenFolder(path, kspace string, spec *pb.JobSpec, manifest pipeline.Manifest) (*Folder, error) {
	f := &Folder{manifest: manifest, best: pipeline.Targets{Image: path, KSpace: kspace}, keepAll: spec.GetSweep().GetKeepAll()}
	if err := f.describe(spec); err != nil {
		return nil, err
	}
	var folder pipeline.Targets
	if path != "" && !NamesImage(path) {
		f.path, folder.Image, f.best.Image = path, path, filepath.Join(path, bestName+"."+f.Format)
	}
	var err error
	if f.tidy, err = pipeline.MakeFolders(folder, []pipeline.Item{{Targets: f.best}}); err == nil {
		err = f.check()
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// NamesImage reports whether path is that of an image file rather than a folder.
func NamesImage(path string) bool { return pipeline.FormatOf(path) != "" && !pipeline.IsFolder(path) }

// describe reads the job's points and its description, which a job from another client lacks.
func (f *Folder) describe(spec *pb.JobSpec) error {
	if len(f.manifest.Extra) > 0 {
		if err := json.Unmarshal(f.manifest.Extra, &f.description); err != nil {
			return fmt.Errorf("the job's description is damaged: %w", err)
		}
	}
	format, _ := pipeline.ParseFormat(f.Format)
	f.Format = cmp.Or(format, "npy")
	for _, point := range spec.GetPoints() {
		parameters, _ := wire.ParametersFromProto(point) // a point that cannot be read fails in its own row
		f.points = append(f.points, parameters)
	}
	if len(f.points) == 0 {
		f.points = []solver.Parameters{{}}
	}
	return nil
}

func (f *Folder) check() error {
	files := []string{f.best.Image, f.best.KSpace}
	if f.path != "" {
		files = append(files, f.file(bestName+".png"), f.file(tableName), f.file(pageName), jobfile.SidecarPath(f.file(sidecarName)))
		account := report.NewSweep("", f.points, 0, nil)
		for point := range f.points {
			if f.keepAll {
				files = append(files, f.file(f.pointName(account, point)))
			}
		}
	}
	for _, file := range files {
		if info, err := os.Stat(file); err == nil && info.IsDir() {
			return fmt.Errorf("cannot write %s: it is a folder", file)
		}
	}
	if err := pipeline.SpareInputs(f.manifest.Inputs(), files); err != nil {
		return err
	}
	outputs, err := pipeline.CreateOutputs(f.best, f.manifest.Layout)
	if err == nil {
		outputs.Abort()
	}
	return err
}

// Close removes a folder that OpenFolder made and nothing was written to.
func (f *Folder) Close() { f.tidy() }

// removeOldBest removes an earlier sweep's winner in another format, which would pass for this one's.
// It knows such a file by its sidecar. Other points' images stay, since their names are still true.
func (f *Folder) removeOldBest() error {
	if f.path == "" {
		return nil
	}
	entries, err := os.ReadDir(f.path)
	if err != nil {
		return err
	}
	inUse := append(f.manifest.Inputs(), f.best.Image, f.best.KSpace, f.file(bestName+".png"))
	for _, entry := range entries {
		image := f.file(strings.TrimSuffix(entry.Name(), jobfile.SidecarPath("")))
		if image == f.file(entry.Name()) || dataset.Stem(image) != bestName || pipeline.FormatOf(image) == "" || pipeline.SpareInputs(inUse, []string{image}) != nil {
			continue
		}
		if sidecar, err := jobfile.Read(jobfile.SidecarPath(image)); err != nil || sidecar.Record == nil {
			continue
		}
		for _, file := range append(dataset.OutputFiles(image), jobfile.SidecarPath(image)) {
			if err := os.Remove(file); err != nil && !os.IsNotExist(err) {
				return err
			}
		}
	}
	return nil
}

func (f *Folder) file(name string) string { return filepath.Join(f.path, name) }

// fetchFlags spell the outputs for "jobs fetch".
func (f *Folder) fetchFlags() (flags []string) {
	if path := cmp.Or(f.path, f.best.Image); path != "" {
		flags = []string{"-o", path}
	}
	if f.best.KSpace != "" {
		flags = append(flags, "--kspace-out", f.best.KSpace)
	}
	return flags
}

var labelToName = strings.NewReplacer(", ", "_", " ", "-", ":", "", "+", "")

// pointName spells what sets a point apart, so that a longer sweep gives it the same name.
func (f *Folder) pointName(account *report.Sweep, point int) string {
	if len(f.points) == 1 {
		return "result." + f.Format
	}
	return labelToName.Replace(account.Label(point)) + "." + f.Format
}

func (f *Folder) outputOf(point int) (output, bool) {
	i := slices.IndexFunc(f.Outputs, func(o output) bool { return o.Grid == f.points[point].Size })
	if i < 0 {
		return output{}, false
	}
	return f.Outputs[i], true
}

// flagsOf returns a point's parameters with the size as --size takes it.
func (f *Folder) flagsOf(point int) solver.Parameters {
	flags := f.points[point]
	if output, ok := f.outputOf(point); ok {
		flags.Size = output.Size
	}
	return flags
}

func (f *Folder) layoutOf(point int) (dataset.Layout, error) {
	if output, ok := f.outputOf(point); ok {
		return dataset.DecodeLayout(output.Layout)
	}
	return f.manifest.Layout, nil
}
