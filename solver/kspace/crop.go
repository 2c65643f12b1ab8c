package kspace

// Crop returns a copy of the part of s in area, which must lie within its grid.
func (s *Slice) Crop(area Rectangle) *Slice {
	out := New(area.Size, s.Coils)
	for coil := range s.Coils {
		copyArea(out.Coil(coil), s.Coil(coil), s.Size, area)
	}
	if s.Mask != nil {
		out.Mask = make([]bool, area.Size.Len())
		copyArea(out.Mask, s.Mask, s.Size, area)
	}
	return out
}

// Within returns p counted from the rectangle's corner.
func (r Rectangle) Within(p Point) Point { return Point{p.Row - r.Corner.Row, p.Col - r.Corner.Col} }

func copyArea[T bool | complex128](dst, src []T, from Size, area Rectangle) {
	for row := range area.Size.Rows {
		copy(dst[row*area.Size.Cols:][:area.Size.Cols], src[(area.Corner.Row+row)*from.Cols+area.Corner.Col:])
	}
}
