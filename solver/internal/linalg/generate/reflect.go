package main

import "fmt"

// The registers of the reflect kernels. The first six hold entry i of v, w and u.
const (
	viRe, viIm, wiRe, wiIm, uiRe, uiIm = 0, 1, 2, 3, 4, 5
	dotRe, dotIm, aRe, aIm, xRe, xIm   = 6, 7, 8, 9, 10, 11
	crossRe, crossIm                   = 12, 13 // second halves of the dot product
)

// vectorBases point at the rows of vectors, with the real parts first.
var vectorBases = [8]string{"BX", "R8", "R9", "R10", "R11", "R12", "R13", "R15"}

func (e *emitter) reflect(isComplex bool) string {
	kernel, planes, body := "reflectReal", []string{"re []T"}, e.reflectReal
	if isComplex {
		kernel, planes, body = "reflectComplex", []string{"re []T", "im []T"}, e.reflectComplex
	}
	name := e.function(kernel, append(planes, "vectors []T", "stride int", "scalars *[8]T")...)
	e.getBytes("len re", "CX")
	e.setMask("CX")
	e.get("re", "SI")
	if isComplex {
		e.get("im", "DI")
	}
	e.get("scalars", "AX")
	e.line(each(6, func(i int) string { return e.broadcast(fmt.Sprintf("%d(AX)", i*e.size), i) })...)
	e.line(e.zero(dotRe), e.zero(dotIm), e.zero(crossRe), e.zero(crossIm))
	e.get("vectors", vectorBases[0])
	e.getBytes("stride", "AX")
	e.line(each(7, func(i int) string { return "LEAQ (" + vectorBases[i] + ")(AX*1), " + vectorBases[i+1] })...)
	e.across(1, func(_ int, masked bool) { body(masked) })
	e.get("scalars", "AX")
	e.line(e.op("VADDP_", crossRe, dotRe, dotRe), e.op("VADDP_", crossIm, dotIm, dotIm))
	e.total(dotRe, fmt.Sprintf("%d(AX)", 6*e.size))
	if isComplex {
		e.total(dotIm, fmt.Sprintf("%d(AX)", 7*e.size))
	}
	e.finish()
	return name
}

func (e *emitter) reflectReal(masked bool) {
	load := func(row, to int) string { return e.load(e.at(vectorBases[row], 0), to, masked) }
	e.line(e.load(e.at("SI", 0), aRe, masked), load(2, xRe), e.fnma(viRe, xRe, aRe), load(0, xRe), e.fnma(wiRe, xRe, aRe))
	e.line(e.store(aRe, e.at("SI", 0), masked), load(4, xRe), e.fma(aRe, xRe, dotRe))
	e.line(load(6, xRe), e.fma(aRe, uiRe, xRe), e.store(xRe, e.at(vectorBases[6], 0), masked))
}

func (e *emitter) reflectComplex(masked bool) {
	load := func(row int) {
		e.line(e.load(e.at(vectorBases[row], 0), xRe, masked), e.load(e.at(vectorBases[row+1], 0), xIm, masked))
	}
	subtract := func(re, im int) { // a −= (re + i·im)·conj(x)
		e.line(e.fnma(re, xRe, aRe), e.fnma(im, xRe, aIm), e.fnma(im, xIm, aRe), e.fma(re, xIm, aIm))
	}
	e.line(e.load(e.at("SI", 0), aRe, masked), e.load(e.at("DI", 0), aIm, masked))
	load(2)
	subtract(viRe, viIm)
	load(0)
	subtract(wiRe, wiIm)
	e.line(e.store(aRe, e.at("SI", 0), masked), e.store(aIm, e.at("DI", 0), masked))
	load(4)
	e.line(e.fma(aRe, xRe, dotRe), e.fnma(aIm, xIm, crossRe), e.fma(aRe, xIm, dotIm), e.fma(aIm, xRe, crossIm))
	load(6)
	e.line(e.fma(aRe, uiRe, xRe), e.fma(aRe, uiIm, xIm), e.fma(aIm, uiIm, xRe), e.fnma(aIm, uiRe, xIm))
	e.line(e.store(xRe, e.at(vectorBases[6], 0), masked), e.store(xIm, e.at(vectorBases[7], 0), masked))
}

// total stores the sum of a register's lanes. It overwrites register 0.
func (e *emitter) total(r int, address string) {
	x, y := fmt.Sprintf("X%d", r), fmt.Sprintf("Y%d", r)
	if e.wide() {
		e.line("VEXTRACTF64X4 $1, "+e.reg(r)+", Y0", "VADDP_ Y0, "+y+", "+y)
	}
	e.line("VEXTRACTF128 $1, "+y+", X0", "VADDP_ X0, "+x+", "+x, "VUNPCKHPD "+x+", "+x+", X0", "VADDP_ X0, "+x+", "+x)
	if e.size == 4 {
		e.line("VMOVSHDUP "+x+", X0", "VADDPS X0, "+x+", "+x)
	}
	e.line("VMOVS_ " + x + ", " + address)
}
