package jobfile

import (
	"io"

	"github.com/offgrid-mri/offgrid/client/dataset"
)

// Write stores the sidecar of an output beside it.
func (s Sidecar) Write(output string) error {
	path := SidecarPath(output)
	text, err := s.Encode(path)
	if err != nil {
		return err
	}
	return dataset.WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	})
}
