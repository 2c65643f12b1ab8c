package main

import "fmt"

func (e *emitter) combine() string {
	name := e.function("combine", "dst []T", "dstStride int", "x []T", "xStride int", "y []T", "yStride int",
		"rows int", "cols int", "p T", "q T")
	const p, q = 8, 9
	e.get("dst", "DI")
	e.get("x", "SI")
	e.get("y", "BX")
	e.getBytes("dstStride", "R8")
	e.getBytes("xStride", "R9")
	e.getBytes("yStride", "R10")
	e.get("rows", "R11")
	e.getBytes("cols", "CX")
	e.setMask("CX")
	e.line(e.broadcast(e.arguments["p"], p), e.broadcast(e.arguments["q"], q), "JMP next")
	e.label("row")
	e.across(e.vectors, func(vectors int, masked bool) {
		for v := range vectors {
			e.line(e.load(e.at("SI", v), v, masked), e.load(e.at("BX", v), 4+v, masked), e.op("VMULP_", p, v, v), e.fma(q, 4+v, v))
		}
		e.line(each(vectors, func(v int) string { return e.store(v, e.at("DI", v), masked) })...)
	})
	e.line("ADDQ R8, DI", "ADDQ R9, SI", "ADDQ R10, BX")
	e.label("next")
	e.line("DECQ R11", "JGE row")
	e.finish()
	return name
}

func (e *emitter) accumulate() string {
	name := e.function("accumulate", "y []T", "x []T", "xStride int", "coefficients []T", "beta T")
	const beta, coefficient, entry = 8, 9, 10
	e.get("y", "DI")
	e.get("x", "SI")
	e.getBytes("xStride", "R8")
	e.get("coefficients", "R9")
	e.get("len coefficients", "R10")
	e.getBytes("len y", "CX")
	e.setMask("CX")
	e.line(e.broadcast(e.arguments["beta"], beta))
	e.across(4, func(vectors int, masked bool) {
		loop := fmt.Sprintf("terms%d%t", vectors, masked)
		e.line(each(vectors, func(v int) string { return e.load(e.at("DI", v), v, masked) + "; " + e.op("VMULP_", beta, v, v) })...)
		e.line("MOVQ SI, BX", "XORL R11, R11", "JMP "+loop+"Next")
		e.label(loop)
		e.line(e.broadcast(fmt.Sprintf("(R9)(R11*%d)", e.size), coefficient))
		e.line(each(vectors, func(v int) string { return e.load(e.at("BX", v), entry, masked) + "; " + e.fma(coefficient, entry, v) })...)
		e.line("ADDQ R8, BX", "INCQ R11")
		e.label(loop + "Next")
		e.line("CMPQ R11, R10", "JLT "+loop)
		e.line(each(vectors, func(v int) string { return e.store(v, e.at("DI", v), masked) })...)
	})
	e.finish()
	return name
}

// rotate carries the lower row of each rotation to the next in registers.
func (e *emitter) rotate() string {
	name := e.function("rotate", "z []T", "stride int", "rotations []T")
	const cosine, sine, lower, upper = 8, 9, 10, 11
	carried := func(v int) string { return fmt.Sprintf("%d(DI)", v*e.bytes) }
	e.get("z", "DI")
	e.getBytes("stride", "AX")
	e.get("rotations", "SI")
	e.get("len rotations", "CX")
	e.line(each(e.vectors, func(v int) string { return e.load(carried(v), v, false) })...)
	e.line("JMP next")
	e.label("rotation")
	e.line(e.broadcast("(SI)", cosine), e.broadcast(fmt.Sprintf("%d(SI)", e.size), sine))
	for v := range e.vectors {
		e.line(e.load(e.at("DI", v), lower, false), e.op("VMULP_", sine, lower, upper), e.fma(cosine, v, upper), e.store(upper, carried(v), false))
		e.line(e.op("VMULP_", cosine, lower, lower), e.op("VFNMADD213P_", lower, sine, v))
	}
	e.line("ADDQ AX, DI", fmt.Sprintf("ADDQ $%d, SI", 2*e.size))
	e.label("next")
	e.line("SUBQ $2, CX", "JGE rotation")
	e.line(each(e.vectors, func(v int) string { return e.store(v, carried(v), false) })...)
	e.finish()
	return name
}
