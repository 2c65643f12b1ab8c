package dataset

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/cfl"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/hdf5"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/mat5"
	"github.com/offgrid-mri/offgrid/client/dataset/internal/npy"
)

// read lists the arrays of a file. Formats are told by their content, except BART's, which has no
// signature.
func (f *fileSet) read(ctx context.Context, path, variable string) (*source, error) {
	if isBART(path) {
		return f.readBART(path)
	}
	file, err := f.open(path)
	if err != nil {
		return nil, err
	}
	lead := make([]byte, min(mat5.HeaderSize, file.Size()))
	if err := array.ReadFull(file, lead, 0); err != nil {
		return nil, err
	}
	src := &source{order: UserOrder}
	switch start := string(lead); {
	case strings.HasPrefix(start, npy.Magic):
		src.format, src.arrays = "NumPy .npy", make([]array.Array, 1)
		src.arrays[0], err = npy.Read(file)
	case strings.HasPrefix(start, npy.ArchiveMagic):
		src.format = "NumPy .npz"
		src.arrays, err = npy.ReadArchive(file)
	case mat5.Version(lead) == 0x100:
		src.format, src.slicesLast = "MAT v5", true
		src.arrays, err = mat5.Read(file)
	case hdf5.Find(file) >= 0:
		return f.readHDF5(ctx, file, variable, strings.HasPrefix(start, "MATLAB"))
	default:
		err = unrecognised(path, start)
	}
	return src, err
}

func (f *fileSet) readBART(path string) (*source, error) {
	samplesPath, headerPath := bartPair(path)
	explain := func(name string, err error) error {
		switch {
		case name == path:
			return err
		case errors.Is(err, fs.ErrNotExist):
			return fmt.Errorf("%s is missing: BART keeps an array in a .cfl and a .hdr, so copy both", filepath.Base(name))
		}
		return fmt.Errorf("%s: %w", filepath.Base(name), err)
	}
	samples, err := f.open(samplesPath)
	if err != nil {
		return nil, explain(samplesPath, err)
	}
	header, err := f.open(headerPath)
	if err != nil {
		return nil, explain(headerPath, err)
	}
	a, err := cfl.Read(header, samples)
	return &source{format: "BART", order: BARTOrder, slicesLast: true, arrays: []array.Array{a}}, err
}

// unrecognised names the files that people try by mistake.
func unrecognised(path, start string) error {
	e := ending(path)
	switch {
	case strings.HasPrefix(start, "# Created by Octave"), strings.HasPrefix(start, "Octave-1-"):
		return errors.New("this is Octave's own format: save it with -v7")
	case strings.HasPrefix(start, "version https://git-lfs"):
		return errors.New("this is a Git LFS pointer, not the data: run git lfs pull")
	case e == ".nii" || e == ".nii.gz" || e == ".png":
		return errors.New("offgrid writes images in this format, but reads only k-space: give .npy, .npz, .cfl, .mat, .h5 or .mrd")
	case strings.HasPrefix(start, "\x1f\x8b"):
		return errors.New("the file is compressed with gzip: unpack it first")
	case strings.EqualFold(filepath.Ext(path), ".dat"):
		return errors.New("vendors' raw files are not read: convert Siemens data with siemens_to_ismrmrd or bart twixread")
	case strings.HasPrefix(start, "MATLAB"):
		return array.ErrTruncated
	case e == ".mat":
		return errors.New("the file is damaged, or older than MAT v5: save it again with -v7")
	case e == ".mrd":
		return errors.New("the file is damaged, or an MRD stream: convert a stream with ismrmrd_stream_to_hdf5")
	case e != "":
		return fmt.Errorf("the file does not start as a %s file does: copy or write it again", e)
	}
	return errors.New("the format is not recognised: give .npy, .npz, .cfl, .mat, .h5 or .mrd")
}
