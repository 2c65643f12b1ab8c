package engine

import "github.com/offgrid-mri/offgrid/solver/kspace"

// samples are measurements, listed by position.
type samples struct {
	at     []kspace.Point // from DC
	values []complex128   // the coil fastest
}

func newSamples(capacity, coils int) samples {
	return samples{make([]kspace.Point, 0, capacity), make([]complex128, 0, capacity*coils)}
}

func (m *samples) add(at kspace.Point, values ...complex128) {
	m.at, m.values = append(m.at, at), append(m.values, values...)
}

// measured lists the samples of a slice with a mask.
func measured(data *kspace.Slice, dc kspace.Point) samples {
	count := 0
	for _, is := range data.Mask {
		if is {
			count++
		}
	}
	m, values := newSamples(count, data.Coils), make([]complex128, data.Coils)
	for i, is := range data.Mask {
		if is {
			for c := range values {
				values[c] = data.Data[c*len(data.Mask)+i]
			}
			m.add(kspace.Point{Row: i/data.Size.Cols - dc.Row, Col: i%data.Size.Cols - dc.Col}, values...)
		}
	}
	return m
}
