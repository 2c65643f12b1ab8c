package lift

import (
	"context"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Gram returns T(x)ᴴT(x) without forming T(x). It fails only when ctx ends.
//
// Two columns of T(x) are windows on the same weighted samples, a fixed lag apart. So all the
// entries of one lag are sums of one array of products over a sliding window, and the cost is that of
// the grid times the filter rather than times its square.
func (l *Lifting) Gram(ctx context.Context, x *kspace.Slice) (*mat.CDense, error) {
	l.check(x)
	_, n := l.Dims()
	g := gram{Lifting: l, entries: mat.NewCDense(n, n, nil), sums: make([]complex128, (l.grid.Rows+1)*(l.grid.Cols+1))}
	for coil := range l.coils {
		g.weighted = append(g.weighted, l.weigh(x.Coil(coil)))
	}
	for left := range l.coils {
		for right := range l.coils {
			for lagRow := range l.filter.Rows { // the negative ones follow by symmetry
				for lagCol := 1 - l.filter.Cols; lagCol < l.filter.Cols; lagCol++ {
					if err := ctx.Err(); err != nil {
						return nil, err
					}
					lag := kspace.Point{Row: lagRow, Col: lagCol}
					g.accumulate(left, right, lag)
					g.store(left, right, lag)
				}
			}
		}
	}
	return g.entries, nil
}

// weigh returns the samples of one coil times each weight, the weight's index fastest.
func (l *Lifting) weigh(samples []complex128) []complex128 {
	weighted := make([]complex128, 0, len(samples)*len(l.weights))
	for i, v := range samples {
		for _, weights := range l.weights {
			weighted = append(weighted, weights[i]*v)
		}
	}
	return weighted
}

type gram struct {
	*Lifting
	weighted [][]complex128 // for each coil
	// sums is a summed-area table with a leading row and column of zeros.
	sums    []complex128
	entries *mat.CDense
}

// accumulate tabulates conj(left at p) · (right at p + lag), summed over the weights.
func (g *gram) accumulate(left, right int, lag kspace.Point) {
	depth, stride := len(g.weights), g.grid.Cols+1
	for row := range g.grid.Rows - lag.Row {
		var running complex128
		for col := range g.grid.Cols {
			if other := col + lag.Col; other >= 0 && other < g.grid.Cols {
				b := g.weighted[right][((row+lag.Row)*g.grid.Cols+other)*depth:]
				for d, a := range g.weighted[left][(row*g.grid.Cols+col)*depth:][:depth] {
					running += cmplx.Conj(a) * b[d]
				}
			}
			g.sums[(row+1)*stride+col+1] = g.sums[row*stride+col+1] + running
		}
	}
}

// store sets the entries between each coefficient and the one a lag before it, and their mirrors.
func (g *gram) store(left, right int, lag kspace.Point) {
	stride, n := g.grid.Cols+1, g.filter.Len()
	for i := lag.Row; i < g.filter.Rows; i++ {
		for j := max(lag.Col, 0); j < g.filter.Cols+min(lag.Col, 0); j++ {
			top := (g.filter.Rows-1-i)*stride + g.filter.Cols - 1 - j
			bottom := top + g.shifts.Rows*stride
			sum := g.sums[bottom+g.shifts.Cols] - g.sums[bottom] - g.sums[top+g.shifts.Cols] + g.sums[top]
			row, col := left*n+i*g.filter.Cols+j, right*n+(i-lag.Row)*g.filter.Cols+j-lag.Col
			if row == col {
				sum = complex(real(sum), 0)
			}
			g.entries.Set(row, col, sum)
			g.entries.Set(col, row, cmplx.Conj(sum))
		}
	}
}
