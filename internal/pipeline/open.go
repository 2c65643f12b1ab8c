package pipeline

import (
	"context"

	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/console"
)

// Open opens an input and tells the user what was done to it and what looks wrong with it.
func Open(ctx context.Context, ui *console.Console, path string, options dataset.Options) (*dataset.Dataset, error) {
	data, err := dataset.Open(ctx, path, options)
	if err != nil {
		return nil, err
	}
	for _, note := range data.Info().Notes {
		ui.Notef("%s: %s", path, note)
	}
	for _, warning := range data.Info().Warnings {
		ui.Warnf("%s: %s", path, warning)
	}
	return data, nil
}
