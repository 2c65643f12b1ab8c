package dataset

import (
	"context"
	"slices"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/atomicfile"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/npy"
)

// outputFormat saves content. check refuses what the format cannot hold, without reading a sample.
type outputFormat struct {
	check func(content) error
	save  func(ctx context.Context, path string, c content) error
}

var outputFormats = map[string]outputFormat{
	".npy": {fitsAlways, saveNPY},
}

func fitsAlways(content) error { return nil }

// OutputFiles lists the files that writing to path creates: two for BART's format, otherwise one.
func OutputFiles(path string) []string { return []string{path} }

// arrayAxes lists the axes of a plain array: the input's, less the coil axis of an image and
// BART's unused dimensions.
func (c content) arrayAxes() []int {
	return slices.DeleteFunc(array.Sequence(len(c.layout.Axes)), func(axis int) bool {
		a := c.layout.Axes[axis]
		return a.Len == 1 && c.layout.Order == BARTOrder || c.image && a.Name == coilAxis
	})
}

func saveNPY(ctx context.Context, path string, c content) error {
	return saveFile(path, func(file *atomicfile.File) error {
		samples, err := npy.Create(file, c.lengths(c.arrayAxes()), c.element)
		if err != nil {
			return err
		}
		return c.copyTo(ctx, samples, c.arrayAxes())
	})
}
