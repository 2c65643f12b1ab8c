// Package engine is the fast side of the solver: IRLS, after Ongie and Jacob, "A Fast Algorithm for
// Convolutional Structured Low-Rank Matrix Recovery" (2017), and the two-stage method.
//
// Both rest on one approximation. For a Hermitian W, tr(T(x) W T(x)ᴴ) is close to the integral of an
// edge map m times the squared derivatives of the image, where m's coefficient at each lag is the sum
// of W's entries at that lag. With m fixed, recovery is weighted least squares, which conjugate
// gradients solve with FFTs. The methods differ in where W = (G + εI)⁻¹ gets its Gram matrix G.
package engine

import (
	"math"

	"github.com/offgrid-mri/offgrid/solver/internal/fft"
	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
	"github.com/offgrid-mri/offgrid/solver/internal/vec"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// A grid is the periodic working grid, with DC at index 0. Vectors on it hold one coil after another.
type grid struct {
	size  kspace.Size
	coils int
	vec.Threads
	wide   *fft.Plan   // uses every thread
	narrow []*fft.Plan // one for each thread, made when first needed
}

func newGrid(size kspace.Size, coils, threads int) *grid {
	return &grid{
		size: size, coils: coils, Threads: vec.Threads(threads),
		wide: fft.NewPlan(size.Rows, size.Cols, threads), narrow: make([]*fft.Plan, threads),
	}
}

// goodSize returns the smallest grid with fast transforms that holds the given rows and columns.
func goodSize(rows, cols int) kspace.Size {
	return kspace.Size{Rows: fft.GoodSize(rows), Cols: fft.GoodSize(cols)}
}

// each runs n independent jobs that need transforms: side by side if there are enough, else in turn.
func (g *grid) each(n int, job func(plan *fft.Plan, worker, i int)) {
	if g.Threads == 1 || n < int(g.Threads) {
		for i := range n {
			job(g.wide, 0, i)
		}
		return
	}
	parallel.For(int(g.Threads), n, func(worker, i int) {
		if g.narrow[worker] == nil {
			g.narrow[worker] = fft.NewPlan(g.size.Rows, g.size.Cols, 1)
		}
		job(g.narrow[worker], worker, i)
	})
}

func (g *grid) newVector() vec.Vec { return vec.New(g.coils * g.size.Len()) }

func (g *grid) coil(v vec.Vec, coil int) vec.Vec {
	return v.Slice(coil*g.size.Len(), (coil+1)*g.size.Len())
}

func (g *grid) split(v vec.Vec) []vec.Vec {
	coils := make([]vec.Vec, g.coils)
	for c := range coils {
		coils[c] = g.coil(v, c)
	}
	return coils
}

// index locates a frequency that is less than a period from DC.
func (g *grid) index(ky, kx int) int {
	if ky < 0 {
		ky += g.size.Rows
	}
	if kx < 0 {
		kx += g.size.Cols
	}
	return ky*g.size.Cols + kx
}

// frequency is the signed frequency at position i of n.
func frequency(i, n int) int {
	if 2*i >= n {
		return i - n
	}
	return i
}

// sample tabulates a weight.
func (g *grid) sample(weight lift.Weight) fft.Weight {
	w := fft.Weight{Re: vec.NewPlane(g.size.Len())}
	for row := range g.size.Rows {
		ky := float64(frequency(row, g.size.Rows))
		for col := range g.size.Cols {
			v := weight(ky, float64(frequency(col, g.size.Cols)))
			if imag(v) != 0 && w.Im == nil {
				w.Im = vec.NewPlane(g.size.Len())
			}
			w.Re[row*g.size.Cols+col] = float32(real(v))
			if w.Im != nil {
				w.Im[row*g.size.Cols+col] = float32(imag(v))
			}
		}
	}
	return w
}

// scaled divides weights by one factor, so that they have unit norm at a distance reach from DC.
func scaled(weights []lift.Weight, reach float64) []lift.Weight {
	var energy float64
	for _, w := range weights {
		energy += abs2(w(0, reach))
	}
	factor, out := complex(1/math.Sqrt(energy), 0), make([]lift.Weight, len(weights))
	for i, w := range weights {
		out[i] = func(ky, kx float64) complex128 { return factor * w(ky, kx) }
	}
	return out
}

// extract copies the part of x that lies on the data's grid, on which DC is at the given point.
func (g *grid) extract(x vec.Vec, size kspace.Size, dc kspace.Point) *kspace.Slice {
	out := kspace.New(size, g.coils)
	for c := range g.coils {
		from, to := g.coil(x, c), out.Coil(c)
		for row := range size.Rows {
			for col := range size.Cols {
				to[row*size.Cols+col] = from.At(g.index(row-dc.Row, col-dc.Col))
			}
		}
	}
	return out
}

// transfer copies the frequencies that both grids hold.
func (g *grid) transfer(dst vec.Vec, other *grid, src vec.Vec) {
	rows, half := min(g.size.Rows, other.size.Rows), min(g.size.Cols, other.size.Cols)/2
	for c := range g.coils {
		from, to := other.coil(src, c), g.coil(dst, c)
		for row := range rows {
			ky := frequency(row, rows)
			for _, kx := range []int{0, -half} {
				i, j := g.index(ky, kx), other.index(ky, kx)
				to.Slice(i, i+half).CopyFrom(from.Slice(j, j+half))
			}
		}
	}
}

func abs2(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
