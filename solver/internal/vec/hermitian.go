package vec

import (
	"sync"

	"github.com/offgrid-mri/offgrid/solver/internal/isa"
	"github.com/offgrid-mri/offgrid/solver/internal/parallel"
)

// A Hermitian holds a small Hermitian matrix at each of n positions, one plane for each part of an entry.
type Hermitian struct {
	diagonal [][]float32
	upper    []Vec // column by column
}

// NewHermitian returns n zero matrices of the given order.
func NewHermitian(order, n int) *Hermitian {
	h := &Hermitian{}
	for j := range order {
		h.diagonal = append(h.diagonal, NewPlane(n))
		for range j {
			h.upper = append(h.upper, New(n))
		}
	}
	return h
}

// Diagonal returns entry (i, i) of every matrix. It aliases h.
func (h *Hermitian) Diagonal(i int) []float32 { return h.diagonal[i] }

// Upper returns entry (i, j) of every matrix, for i < j. It aliases h.
func (h *Hermitian) Upper(i, j int) Vec { return h.upper[j*(j-1)/2:][:j:j][i] }

// hermitianBlock keeps a block of every source and destination in cache, so that memory is read
// once.
const hermitianBlock = 512

type hermitianJob struct {
	h        *Hermitian
	dst, src []Vec
}

var hermitianJobs = sync.Pool{New: func() any { return new(hermitianJob) }}

// MulHermitian sets dst[i] = Σ h(i, j)·src[j] at each position. No dst may alias a src.
func (t Threads) MulHermitian(dst []Vec, h *Hermitian, src []Vec) {
	n := len(h.diagonal[0])
	for i := range h.diagonal {
		checkLengths(n, dst[i].Re, dst[i].Im, src[i].Re, src[i].Im)
	}
	m := hermitianJobs.Get().(*hermitianJob)
	*m = hermitianJob{h, dst, src}
	parallel.Run(int(t), (n+hermitianBlock-1)/hermitianBlock, m)
	*m = hermitianJob{}
	hermitianJobs.Put(m)
}

func (m *hermitianJob) Do(_, block int) {
	lo := block * hermitianBlock
	hi := min(lo+hermitianBlock, m.src[0].Len())
	kernels, scratch := kernelsFor(isa.Current()), jobs.Get().(*job)
	p := &scratch.planes
	for j, diagonal := range m.h.diagonal {
		lower, y := m.dst[j], m.src[j]
		*p = planes{lower.Re, lower.Im, y.Re, y.Im, diagonal}
		kernels.apply(opMulReal, p, lo, hi, 0)
		for i := range j {
			upper, a, x := m.dst[i], m.h.Upper(i, j), m.src[i]
			*p = planes{upper.Re, upper.Im, lower.Re, lower.Im, a.Re, a.Im, x.Re, x.Im, y.Re, y.Im}
			kernels.apply(opAddMulPair, p, lo, hi, 0)
		}
	}
	*p = planes{}
	jobs.Put(scratch)
}
