package main

import "fmt"

// unroll is the number of terms in one turn of a full-height tile's loop.
const unroll = 4

// A tile keeps rows×vectors sums in the first registers. The ones after them hold a row of the
// panel and two broadcast entries of a.
type tile struct {
	*emitter
	rows, width int
}

func (t tile) sum(row, v int) int { return row*t.vectors + v }
func (t tile) spare(i int) int    { return tileRows*t.vectors + i }

// rowAt addresses one of six rows, given the first, the fourth and the stride.
func rowAt(row, offset int, first, fourth, stride string) string {
	base := first
	if row >= 3 {
		base, row = fourth, row-3
	}
	if row == 0 {
		return fmt.Sprintf("%d(%s)", offset, base)
	}
	return fmt.Sprintf("%d(%s)(%s*%d)", offset, base, stride, row)
}

func (t tile) a(row, term int) string { return rowAt(row, term*t.size, "SI", "R8", "R9") }
func (t tile) c(row, v int) string    { return rowAt(row, v*t.bytes, "DI", "R10", "R11") }

func (e *emitter) tile(rows, vectors int) string {
	name := e.function(fmt.Sprintf("tile%dx%d", rows, vectors),
		"a []T", "aStride int", "b []T", "depth int", "c []T", "twin []T", "cStride int", "cols int", "alpha T", "beta T")
	t := tile{e, rows, vectors}
	t.prepare()
	if rows == tileRows {
		t.line("LEAQ (R9)(R9*2), R12", "LEAQ (R12)(R12*2), R13", "ADDQ R12, R12", "XORQ R12, R13")
		t.loop("unrolled", unroll)
	}
	t.loop("single", 1)
	t.write()
	return name
}

func (t tile) prepare() {
	t.get("a", "SI")
	t.getBytes("aStride", "R9")
	t.get("b", "BX")
	t.get("depth", "CX")
	t.get("c", "DI")
	t.getBytes("cStride", "R11")
	t.line("LEAQ (SI)(R9*2), R8", "ADDQ R9, R8", "LEAQ (DI)(R11*2), R10", "ADDQ R11, R10")
	for row := range t.rows {
		t.line(each(t.width, func(v int) string { return t.zero(t.sum(row, v)) + "; PREFETCHT0 " + t.c(row, v) })...)
	}
}

func (t tile) loop(label string, terms int) {
	t.line(fmt.Sprintf("CMPQ CX, $%d", terms), "JLT "+label+"Done", "PCALIGN $32")
	t.label(label)
	for term := range terms {
		t.term(term)
	}
	if terms > 1 { // R12 flips between six and nine strides, to fetch the next strip of a half at a time
		t.line("LEAQ (SI)(R12*1), DX", "XORQ R13, R12", "PREFETCHT1 (DX)", "PREFETCHT1 (DX)(R9*1)", "PREFETCHT1 (DX)(R9*2)")
	}
	t.line(fmt.Sprintf("ADDQ $%d, SI; ADDQ $%[1]d, R8; ADDQ $%d, BX", terms*t.size, terms*t.vectors*t.bytes))
	t.line(fmt.Sprintf("SUBQ $%d, CX; CMPQ CX, $%[1]d; JGE %s", terms, label))
	t.label(label + "Done")
}

func (t tile) term(term int) {
	t.line(each(t.width, func(v int) string {
		return t.load(fmt.Sprintf("%d(BX)", (term*t.vectors+v)*t.bytes), t.spare(v), false)
	})...)
	for row := range t.rows {
		entry := t.spare(t.vectors + row%2)
		products := each(t.width, func(v int) string { return t.fma(t.spare(v), entry, t.sum(row, v)) })
		t.line(append([]string{t.broadcast(t.a(row, term), entry)}, products...)...)
	}
}

// write scales the sums and puts them in c, and then in twin if there is one.
func (t tile) write() {
	factor, old := t.spare(0), t.spare(1)
	t.line(t.broadcast(t.arguments["alpha"], factor))
	t.eachSum(func(sum int, _ string, _ bool) string { return t.op("VMULP_", factor, sum, sum) })
	t.getBytes("cols", "CX")
	if t.wide() { // setMask overwrites a sum
		t.line(t.op("VMOVAP_", 15, old))
		t.setMask("CX")
		t.line(t.op("VMOVAP_", old, 15))
	} else {
		t.setMask("CX")
	}
	t.line(t.broadcast(t.arguments["beta"], factor))
	t.line(t.pick("MOVL ", "MOVQ ") + t.arguments["beta"] + ", AX")
	t.get("len twin", "BX")
	t.line(t.pick("SHLL", "SHLQ") + " $1, AX") // drops the sign of a zero
	t.label("write")
	t.line("TESTQ AX, AX", "JZ replace")
	t.eachSum(func(sum int, c string, masked bool) string {
		return t.load(c, old, masked) + "; " + t.op("VFMADD213P_", sum, factor, old) + "; " + t.store(old, c, masked)
	})
	t.line("JMP written")
	t.label("replace")
	t.eachSum(t.store)
	t.label("written")
	t.line("TESTQ BX, BX", "JZ done", "XORL BX, BX")
	t.get("twin", "DI")
	t.line("LEAQ (DI)(R11*2), R10", "ADDQ R11, R10", "JMP write")
	t.label("done")
	t.finish()
}

func (t tile) eachSum(f func(sum int, c string, masked bool) string) {
	for row := range t.rows {
		t.line(each(t.width, func(v int) string { return f(t.sum(row, v), t.c(row, v), v == t.width-1) })...)
	}
}
