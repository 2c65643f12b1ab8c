package fft

//go:generate go run ../kernelgen

// The kernels work on cells. A cell holds one element from each of several transforms that run side
// by side, one in each lane of a register: their real parts, then their imaginary parts. Strides
// and steps count numbers, and n is positive. A kernel with a parameter named ahead prefetches from
// it, one number for each pixel handled, and may run past its end.

type float interface{ float32 | float64 }

// A passKernel does n butterflies in place, step apart, each on cells that are stride apart.
type passKernel[T float] func(x, twiddles []T, stride, step, twiddleStep, n int)

// A pass is a decimation in frequency with exp(+j), and its adjoint.
type pass[T float] struct{ inverse, forward passKernel[T] }

// An edgeKernel is a pass over n consecutive cells with one set of twiddles. It has the caller's
// planes on one side, and multiplies them by a weight or its conjugate.
type edgeKernel func(x, twiddles, re, im, wRe, wIm []float32, stride, planeStride, n int)

// A crossing says whether an edgeKernel reads the caller's planes, writes them, or adds to them.
type crossing int

const (
	enter crossing = iota
	leave
	leaveAdd
)

// An edge has a kernel for each crossing.
type edge [3]edgeKernel

type singleKernels struct {
	lanes  int
	passes map[int]pass[float32] // by radix
	edges  map[int][]edge        // by radix, then by the weight's number of planes; radix 1 has all three
	// The tile kernels do the last butterfly down the columns of n square tiles, and transpose them.
	inverseTile, forwardTile func(rows, line, ahead []float32, stride, n int)
	// The leaf kernels do n of the last butterflies along a line, to or from an image.
	leafRadix                int
	inverseLeaf, forwardLeaf func(line, re, im []float32, n int)
	// filter is inverseLeaf, a product with m, and forwardLeaf, in place.
	filter func(line, m, ahead []float32, n int)
}

type doubleKernels struct {
	lanes  int
	passes map[int]pass[float64]
	// product multiplies each of n cells by a complex factor.
	product func(x, factors []float64, n int)
}
