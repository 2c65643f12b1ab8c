package jobfile

import "os"

// Write stores the sidecar of an output beside it.
func (s Sidecar) Write(output string) error {
	path := SidecarPath(output)
	text, err := s.Encode(path)
	if err != nil {
		return err
	}
	return os.WriteFile(path, text, 0o644)
}
