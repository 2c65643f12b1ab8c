package engine

import (
	"context"
	"errors"
	"math/cmplx"

	"github.com/offgrid-mri/offgrid/solver/internal/linalg"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

// A block is a fully measured rectangle.
type block struct {
	*kspace.Slice
	dc kspace.Point
}

func cut(data *kspace.Slice, dc kspace.Point, area kspace.Rectangle) block {
	return block{data.Crop(area), area.Within(dc)}
}

// channels returns the k-space of the real and the imaginary part of each coil's image, on the part of
// the block that is symmetric about DC.
func (b block) channels() block {
	half := kspace.Point{Row: min(b.dc.Row, b.Size.Rows-1-b.dc.Row), Col: min(b.dc.Col, b.Size.Cols-1-b.dc.Col)}
	b = cut(b.Slice, b.dc, kspace.Rectangle{
		Corner: kspace.Point{Row: b.dc.Row - half.Row, Col: b.dc.Col - half.Col},
		Size:   kspace.Size{Rows: 2*half.Row + 1, Cols: 2*half.Col + 1},
	})
	out := block{kspace.New(b.Size, 2*b.Coils), half}
	for c := range b.Coils {
		for i, z := range b.Coil(c) {
			mirror := cmplx.Conj(b.Coil(c)[b.Size.Len()-1-i])
			out.Coil(2 * c)[i], out.Coil(2*c + 1)[i] = (z+mirror)/2, (z-mirror)/2i
		}
	}
	return out
}

// An exactGram is the Gram matrix of a block's lifting, averaged with that of its mirrored conjugate,
// which has the same edges. With J the matrix that reverses a filter, (I + jJ)/√2 makes that average
// real, so it is factored at a quarter of the cost.
type exactGram struct {
	real     matrix
	channels int
	filter   kspace.Size
	// mean is the mean eigenvalue. The matrix is divided by its number of patches, so the eigenvalue
	// that noise adds does not depend on the block's size.
	mean float64
}

// newExactGram lays the coils' liftings side by side if joint is set, and otherwise stacks them.
func newExactGram(ctx context.Context, b block, filter kspace.Size, weights []lift.Weight, joint bool) (*exactGram, error) {
	g := &exactGram{channels: 1, filter: filter}
	if joint {
		g.channels = b.Coils
	}
	lifting, err := lift.New(b.Size, g.channels, b.dc, filter, weights)
	if err != nil {
		return nil, err
	}
	n := g.channels * filter.Len()
	g.real = linalg.NewReal[float64](n, n)
	share := 0.5 / float64((b.Size.Rows-filter.Rows+1)*(b.Size.Cols-filter.Cols+1))
	for first := 0; first < b.Coils; first += g.channels {
		part := &kspace.Slice{Size: b.Size, Coils: g.channels, Data: b.Data[first*b.Size.Len():][:g.channels*b.Size.Len()]}
		gram, err := lifting.Gram(ctx, part)
		if err != nil {
			return nil, err
		}
		entries := gram.RawCMatrix().Data
		for i := range n {
			row, _ := g.real.Row(i)
			same, mirrored := entries[i*n:][:n], entries[g.reverse(i)*n:][:n]
			g.eachColumn(func(j, reversed int) {
				row[j] += share * (real(same[j]) + real(mirrored[reversed]) - imag(same[reversed]) + imag(mirrored[j]))
			})
		}
	}
	for i := range n {
		g.mean += real(g.real.At(i, i)) / float64(n)
	}
	return g, nil
}

func (g *exactGram) reverse(i int) int { return i + g.filter.Len() - 1 - 2*(i%g.filter.Len()) }

func (g *exactGram) eachColumn(f func(j, reversed int)) {
	n := g.filter.Len()
	for start := 0; start < g.channels*n; start += n {
		for j := range n {
			f(start+j, start+n-1-j)
		}
	}
}

// edgeMap returns the lag sums of (G + εI)⁻¹ divided by the filter's area.
func (g *exactGram) edgeMap(work *linalg.Workspace[float64], inverse matrix, epsilon float64) (lags, error) {
	work.Copy(inverse, g.real, linalg.Plain)
	inverse.AddToDiagonal(epsilon)
	if err := work.InvertPositive(inverse); err != nil {
		return lags{}, err
	}
	out, n, cols := newLags(g.channels, g.filter), g.filter.Len(), g.filter.Cols
	share := 0.5 / float64(n)
	for i := range inverse.Rows {
		same, _ := inverse.Row(i)
		mirrored, _ := inverse.Row(g.reverse(i))
		for b := i / n; b < g.channels; b++ {
			for dy := range i%n/cols + 1 {
				values, start := out.row(i/n, b, dy)[i%cols:][:cols], (i%n/cols-dy)*cols
				for k := range values {
					j, reversed := b*n+start+cols-1-k, b*n+n-start-cols+k
					values[k] += complex(share*(same[j]+mirrored[reversed]), share*(mirrored[j]-same[reversed]))
				}
			}
		}
	}
	makeHermitian(out)
	return out, nil
}

// regularised calls invert with ε, and with larger values for as long as rounding errors make the
// matrix indefinite. It returns the value that worked.
func regularised(epsilon float64, invert func(epsilon float64) (lags, error)) (lags, float64, error) {
	for tries := 0; ; tries++ {
		m, err := invert(epsilon)
		if !errors.Is(err, linalg.ErrNotPositive) || tries == 12 {
			return m, epsilon, err
		}
		epsilon *= 10
	}
}
