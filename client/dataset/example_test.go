package dataset_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/offgrid-mri/offgrid/client/dataset"
)

// This example writes the zero-filled image of each slice. A reconstruction would pass each plane
// through solver.Reconstruct, with the layout's Grid as its size.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx := context.Background()
	folder, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(folder)
	input := filepath.Join(folder, "kspace.npy")
	samples := make([]complex128, 2*8*6)
	samples[0], samples[8*6] = 1, 2
	check(dataset.WriteArray(input, dataset.Array{Shape: []int{2, 8, 6}, Data: samples}))

	data, err := dataset.Open(ctx, input, dataset.Options{})
	check(err)
	defer data.Close()
	image, err := dataset.CreateImage(filepath.Join(folder, "image.npy"), data.Layout())
	check(err)
	defer image.Abort()
	for i := range data.Len() {
		plane, err := data.Plane(i)
		check(err)
		check(image.Write(i, plane))
	}
	check(image.Commit(ctx))

	info := data.Info()
	fmt.Println(info.Axes, info.Size, "DC:", info.DC)
	// Output: [slice y x] 8x6 DC: corner
}
