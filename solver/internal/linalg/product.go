package linalg

import "github.com/offgrid-mri/offgrid/solver/internal/parallel"

// Products follow Goto and van de Geijn (2008): a block of the right operand is packed into panels
// that stay in the L2 cache, and strips of the left operand pass over it. A complex product is
// three real ones. Its error is small against the size of the operands, but an imaginary part far
// smaller than its real part gets no extra accuracy.

const (
	// depthBytes is the length of the runs in which sums are taken. Nothing else affects rounding,
	// so the work can be cut up in any way.
	depthBytes = 2048
	// bandRows is the most rows that share one packing of the right operand.
	bandRows = 1020
	// threadWork is the number of real multiplications that repays waking a thread.
	threadWork = 1 << 19
)

// A product is c = alpha·opA(a)·opB(b) + beta·c.
type product[T Float] struct {
	c, a, b     Matrix[T]
	opA, opB    Op
	alpha, beta T
	// upperC leaves the entries of c below the diagonal undefined.
	upperC bool
	// lowerB promises that opB(b) is zero above the diagonal.
	lowerB bool
}

// Mul sets c = alpha·opA(a)·opB(b) + beta·c. With beta zero, c is not read. c must not overlap a
// or b, and the three are all real or all complex.
func (w *Workspace[T]) Mul(c Matrix[T], alpha T, a Matrix[T], opA Op, b Matrix[T], opB Op, beta T) {
	w.multiply(&product[T]{c: c, a: a, b: b, opA: opA, opB: opB, alpha: alpha, beta: beta})
}

// MulUpper is Mul at half the cost, for when only the upper triangle of c is needed. It leaves the
// entries below the diagonal undefined.
func (w *Workspace[T]) MulUpper(c Matrix[T], alpha T, a Matrix[T], opA Op, b Matrix[T], opB Op, beta T) {
	w.multiply(&product[T]{c: c, a: a, b: b, opA: opA, opB: opB, alpha: alpha, beta: beta, upperC: true})
}

// Gram is the rank-k update c = alpha·op(a)·op(a)ᴴ + beta·c, so Adjoint gives aᴴa. It reads the
// upper triangle of c and writes both.
func (w *Workspace[T]) Gram(c Matrix[T], alpha T, a Matrix[T], op Op, beta T) {
	w.MulUpper(c, alpha, a, op, a, op^Adjoint, beta)
	w.Mirror(c)
}

func (w *Workspace[T]) multiply(p *product[T]) {
	rows, cols, isComplex := p.c.Rows, p.c.Cols, p.c.IsComplex()
	_, depth := p.a.shape(p.opA)
	p.c.mustBe(rows, cols, isComplex)
	p.a.mustRead(p.opA, rows, depth, isComplex)
	p.b.mustRead(p.opB, depth, cols, isComplex)
	switch {
	case rows == 0 || cols == 0:
	case depth == 0 && p.beta == 0:
		p.c.Zero()
	case depth == 0:
		w.Combine(p.c, p.beta, p.c, 0, p.c)
	default:
		w.spread(p, depth)
	}
}

// A span is the range [from, to) of rows, columns or terms.
type span struct{ from, to int }

func (s span) len() int { return s.to - s.from }

// piece returns the ith of the pieces of the given size that cut s.
func (s span) piece(i, size int) span {
	return span{min(s.from+i*size, s.to), min(s.from+(i+1)*size, s.to)}
}

// evenSize is the size, a multiple of unit, that cuts n into equal pieces of about limit at most.
func evenSize(n, limit, unit int) int {
	if n <= limit {
		return n
	}
	return roundUp(ceilDiv(n, ceilDiv(n, limit)), unit)
}

// productTask cuts c into a grid of bands, one for each index.
type productTask[T Float] struct {
	product[T]
	owner                *Workspace[T]
	height, width, cells int // cells counts the bands across
}

func (t *productTask[T]) Do(worker, i int) {
	rows, cols := span{0, t.c.Rows}, span{0, t.c.Cols}
	t.owner.Worker(worker).multiplyBand(&t.product, rows.piece(i/t.cells, t.height), cols.piece(i%t.cells, t.width))
}

func (w *Workspace[T]) spread(p *product[T], depth int) {
	rows, cols := p.c.Rows, p.c.Cols
	bands := 1
	if w.threads > 1 {
		bands = min(w.threads*p.bandsPerThread(), rows*cols*depth*p.planes()/threadWork)
	}
	if bands <= 1 && rows <= bandRows {
		w.Worker(0).multiplyBand(p, span{0, rows}, span{0, cols})
		return
	}
	down, across := ceilDiv(rows, bandRows), 1
	for down*across < bands || bands > 1 && down*across%min(bands, w.threads) != 0 {
		if rows/down >= cols/across {
			down++
		} else {
			across++
		}
	}
	t := &w.product
	*t = productTask[T]{product: *p, owner: w}
	t.height, t.width = roundUp(ceilDiv(rows, down), tileRows), roundUp(ceilDiv(cols, across), w.kernels.panel)
	t.cells = ceilDiv(cols, t.width)
	parallel.Run(w.threads, ceilDiv(rows, t.height)*t.cells, t)
	t.product = product[T]{} // lets the operands be collected
}

// bandsPerThread is larger for triangles, whose bands differ in cost.
func (p *product[T]) bandsPerThread() int {
	if p.upperC || p.lowerB {
		return 6
	}
	return 2
}

// planes is the number of real products that make up p.
func (p *product[T]) planes() int {
	if p.c.IsComplex() {
		return 3
	}
	return 1
}
