package edges

import (
	"sort"

	"github.com/offgrid-mri/offgrid/solver/internal/qr"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

// Multiples counts the shifts of a minimal polynomial that fit in a filter. They span the null space,
// so this is its dimension when the samples are sufficient.
func Multiples(filter, degree kspace.Size) int {
	return max(filter.Rows-degree.Rows+1, 0) * max(filter.Cols-degree.Cols+1, 0)
}

// minimal returns the annihilator of least degree, if it is the only one of that degree.
func (r *recovery) minimal(d *decomposition, tolerance float64) (trig.Polynomial, error) {
	degree := d.leastDegree(tolerance)
	if degree.Len() == 1 {
		return trig.Polynomial{}, nil
	}
	if degree != d.filter {
		var err error
		if d, err = r.decompose(degree, 0.85, 0.95); err != nil {
			return trig.Polynomial{}, err
		}
	}
	last := len(d.values) - 1
	if d.values[last-1] < minGap*max(d.values[last], roundingLevel) {
		return trig.Polynomial{}, nil
	}
	return d.nullVector(), nil
}

// leastDegree finds the smallest corner of the filter that holds a null vector. Every annihilator
// is a multiple of the minimal one, so a corner holds one exactly when it contains that degree, and
// each side can be found by bisection.
func (d *decomposition) leastDegree(tolerance float64) kspace.Size {
	holds := func(corner kspace.Size) bool {
		columns := make([]int, corner.Len())
		for i := range columns {
			columns[i] = i/corner.Cols*d.filter.Cols + i%corner.Cols
		}
		value, _ := d.factor.Columns(columns, ridge).Smallest(4)
		return value <= tolerance*d.norm
	}
	// least returns the first of sizeOf(1) to sizeOf(limit) that holds, given that the last does.
	least := func(limit int, sizeOf func(n int) kspace.Size) kspace.Size {
		return sizeOf(1 + sort.Search(limit-1, func(i int) bool { return holds(sizeOf(i + 1)) }))
	}
	// Both sides shrink together first, since a long thin filter can nearly annihilate too.
	both := least(max(d.filter.Rows, d.filter.Cols), func(n int) kspace.Size {
		return kspace.Size{Rows: min(n, d.filter.Rows), Cols: min(n, d.filter.Cols)}
	})
	rows := least(both.Rows, func(n int) kspace.Size { return kspace.Size{Rows: n, Cols: both.Cols} }).Rows
	return least(both.Cols, func(n int) kspace.Size { return kspace.Size{Rows: rows, Cols: n} })
}

// root returns the real μ with μⁿ = ν for the model's order n, or nothing. Differentiating gives
// μ·∇ν = n·ν·∇μ, which is linear in μ.
func (r *recovery) root(nu trig.Polynomial) trig.Polynomial {
	const tolerance = 0.02
	n := r.model.Order()
	if (nu.Size.Rows-1)%n != 0 || (nu.Size.Cols-1)%n != 0 {
		return trig.Polynomial{}
	}
	mu := trig.Polynomial{Size: kspace.Size{Rows: (nu.Size.Rows-1)/n + 1, Cols: (nu.Size.Cols-1)/n + 1}}
	product := kspace.Size{Rows: nu.Size.Rows + mu.Size.Rows - 1, Cols: nu.Size.Cols + mu.Size.Cols - 1}
	factor := qr.New(r.ctx, r.threads, mu.Size.Len(), ridge)
	// Frequencies count from the corner here, which multiplies μ and ν by matching waves.
	factor.Add(2*product.Len(), func(dst []complex128, equation int) {
		position, axis := equation/2, equation%2
		for i := range dst {
			k := [2]int{i / mu.Size.Cols, i % mu.Size.Cols}
			l := [2]int{position/product.Cols - k[0], position%product.Cols - k[1]}
			if l[0] >= 0 && l[0] < nu.Size.Rows && l[1] >= 0 && l[1] < nu.Size.Cols {
				dst[i] = nu.Coefficients[l[0]*nu.Size.Cols+l[1]] * complex(float64(l[axis]-n*k[axis]), 0)
			}
		}
	})
	_, mu.Coefficients = factor.Smallest(20)
	mu, imaginary := mu.Hermitian()
	if imaginary > tolerance || trig.Distance(mu.Pow(n), nu) > tolerance {
		return trig.Polynomial{}
	}
	return mu
}
