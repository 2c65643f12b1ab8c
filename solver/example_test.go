package solver_test

import (
	"context"
	"fmt"
	"log"

	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/phantom"
)

func ExampleReconstruct() {
	size := kspace.Size{Rows: 96, Cols: 96}
	full := phantom.Sample(phantom.SheppLogan(), size)
	half := phantom.Undersample(full, phantom.RandomMask(size, 0.5, 1))

	result, err := solver.Reconstruct(context.Background(), half, solver.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Used.Method, result.Used.Filter)
	fmt.Println("above 40 dB:", kspace.SNR(result.KSpace.Data, full.Data) > 40)
	fmt.Println("pixels:", len(result.KSpace.Image()))
	// Output:
	// irls 13x13
	// above 40 dB: true
	// pixels: 9216
}
