package dataset

import "github.com/offgrid-mri/offgrid/solver/kspace"

// lattice is the set of whole combinations of the steps (rows, skew) and (0, cols).
type lattice struct{ rows, skew, cols int }

// include refines the lattice until it holds a step, by Euclid's algorithm.
func (l *lattice) include(rows, cols int) {
	for rows != 0 {
		q := l.rows / rows
		l.rows, l.skew, rows, cols = rows, cols, l.rows-q*rows, l.skew-q*cols
	}
	for cols != 0 {
		l.cols, cols = cols, l.cols%cols
	}
	if l.cols != 0 {
		l.skew %= l.cols
	}
}

// cell is the number of grid positions for each point of the lattice, or zero if its points lie on a line.
func (l *lattice) cell() int { return max(l.rows*l.cols, -l.rows*l.cols) }

// isRegular reports whether all samples of a plane lie on a coarser grid, sheared or not. Copies of the
// object shifted by a fraction of the field of view then fit them equally well.
func isRegular(powers []float64, size kspace.Size) bool {
	// With DC in the corner, a pattern that does not divide the grid is regular only once centred.
	return foldsAfter(powers, size, kspace.Point{}) > 1 || foldsAfter(powers, size, size.Centre()) > 1
}

// foldsAfter returns how many copies of the object overlap, with the samples rolled by shift.
func foldsAfter(powers []float64, size kspace.Size, shift kspace.Point) int {
	var steps lattice
	var first *kspace.Point
	for i, power := range powers {
		if power == 0 {
			continue
		}
		row, col := (i/size.Cols+shift.Row)%size.Rows, (i%size.Cols+shift.Col)%size.Cols
		if first == nil {
			first = &kspace.Point{Row: row, Col: col}
		}
		if steps.include(row-first.Row, col-first.Col); steps.cell() == 1 {
			break
		}
	}
	return steps.cell()
}
