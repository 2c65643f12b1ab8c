package main

import (
	"fmt"
	"strings"
)

// A target is one instruction set at one precision.
type target struct {
	set        string
	bytes      int // in a vector
	size       int // bytes in a number
	vectors    int // across the widest tile
	blockBytes int
}

func (t target) wide() bool    { return t.bytes == 64 }
func (t target) lanes() int    { return t.bytes / t.size }
func (t target) float() string { return fmt.Sprintf("float%d", 8*t.size) }

func (t target) name(kernel string) string { return fmt.Sprintf("%s%sF%d", kernel, t.set, 8*t.size) }

// pick chooses by precision.
func (t target) pick(single, double string) string {
	if t.size == 4 {
		return single
	}
	return double
}

// reg names vector register i. Register 15 holds the tail mask under AVX2.
func (t target) reg(i int) string {
	if t.wide() {
		return fmt.Sprintf("Z%d", i)
	}
	return fmt.Sprintf("Y%d", i)
}

// An emitter writes the functions of one target.
type emitter struct {
	target
	code, declarations *strings.Builder
	arguments          map[string]string
}

// function starts a kernel. Each parameter is "name type", with T for the target's numbers.
func (e *emitter) function(kernel string, parameters ...string) string {
	e.arguments = map[string]string{}
	offset := 0
	for _, parameter := range parameters {
		name, kind, _ := strings.Cut(parameter, " ")
		size, label := 8, name
		switch kind {
		case "T":
			size = e.size
		case "[]T":
			size, label = 24, name+"_base"
			e.arguments["len "+name] = fmt.Sprintf("%s_len+%d(FP)", name, offset+8)
		}
		e.arguments[name] = fmt.Sprintf("%s+%d(FP)", label, offset)
		offset += size // the kernels list their numbers last, so nothing needs padding
	}
	name, signature := e.name(kernel), strings.ReplaceAll(strings.Join(parameters, ", "), "T", e.float())
	fmt.Fprintf(e.declarations, "\n//go:noescape\nfunc %s(%s)\n", name, signature)
	fmt.Fprintf(e.code, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", name, offset)
	return name
}

// line writes instructions on one line. In them, "P_" and "S_" are the target's packed and scalar
// suffixes.
func (e *emitter) line(instructions ...string) {
	precision := e.pick("S", "D")
	text := strings.NewReplacer("P_", "P"+precision, "S_", "S"+precision).Replace(strings.Join(instructions, "; "))
	if text != "" {
		fmt.Fprintf(e.code, "\t%s\n", text)
	}
}

func (e *emitter) label(name string) { fmt.Fprintf(e.code, "%s:\n", name) }

func (e *emitter) finish() { e.line("VZEROUPPER", "RET") }

// get loads an argument, or with "len name" a slice's length.
func (e *emitter) get(argument, to string) { e.line("MOVQ " + e.arguments[argument] + ", " + to) }

// getBytes loads a count of numbers as a count of bytes.
func (e *emitter) getBytes(argument, to string) {
	e.get(argument, to)
	e.line("SHLQ $" + e.pick("2", "3") + ", " + to)
}

// op is an instruction on vector registers, in the assembler's order.
func (e *emitter) op(name string, registers ...int) string {
	return name + " " + strings.Join(each(len(registers), func(i int) string { return e.reg(registers[i]) }), ", ")
}

// fma is sum += a·b, and fnma is sum −= a·b.
func (e *emitter) fma(a, b, sum int) string  { return e.op("VFMADD231P_", a, b, sum) }
func (e *emitter) fnma(a, b, sum int) string { return e.op("VFNMADD231P_", a, b, sum) }
func (e *emitter) zero(r int) string         { return e.op("VXORP_", r, r, r) }

func (e *emitter) broadcast(address string, to int) string {
	return "VBROADCASTS_ " + address + ", " + e.reg(to)
}

// load reads a vector. With masked, it reads only the lanes of the tail mask and clears the rest.
func (e *emitter) load(address string, to int, masked bool) string {
	switch {
	case !masked:
		return "VMOVUP_ " + address + ", " + e.reg(to)
	case e.wide():
		return "VMOVUP_.Z " + address + ", K1, " + e.reg(to)
	}
	return "VMASKMOVP_ " + address + ", Y15, " + e.reg(to)
}

func (e *emitter) store(from int, address string, masked bool) string {
	switch {
	case !masked:
		return "VMOVUP_ " + e.reg(from) + ", " + address
	case e.wide():
		return "VMOVUP_ " + e.reg(from) + ", K1, " + address
	}
	return "VMASKMOVP_ " + e.reg(from) + ", Y15, " + address
}

// maskTable is 64 bytes of ones and 64 of zeros. A window on it is a mask.
func maskTable() string {
	ones := each(8, func(i int) string { return fmt.Sprintf("DATA masks<>+%d(SB)/8, $-1\n", 8*i) })
	return strings.Join(ones, "") + "GLOBL masks<>(SB), RODATA|NOPTR, $128\n"
}

// setMask selects the lanes of the last vector of a row, given the row's bytes in a register. It
// overwrites R12, R13 and vector register 15.
func (e *emitter) setMask(bytes string) {
	e.line("LEAQ -1("+bytes+"), R12", fmt.Sprintf("ANDQ $%d, R12", e.bytes-1), "LEAQ masks<>+63(SB), R13", "SUBQ R12, R13")
	e.line(e.load("(R13)", 15, false))
	if e.wide() {
		e.line(e.pick("VPMOVD2M", "VPMOVQ2M") + " Z15, K1")
	}
}

// across runs body over a row whose bytes are in CX, with the offset in AX: group vectors at a
// time, then singly, then once under the mask. It overwrites DX.
func (e *emitter) across(group int, body func(vectors int, masked bool)) {
	e.line("XORL AX, AX")
	steps := []int{group, 1}
	if group == 1 {
		steps = steps[1:]
	}
	for _, vectors := range steps {
		loop, done := fmt.Sprintf("by%d", vectors), fmt.Sprintf("after%d", vectors)
		e.label(loop)
		e.line(fmt.Sprintf("LEAQ %d(AX), DX", vectors*e.bytes), "CMPQ DX, CX", "JGT "+done)
		body(vectors, false)
		e.line("MOVQ DX, AX", "JMP "+loop)
		e.label(done)
	}
	e.line("CMPQ AX, CX", "JGE covered")
	body(1, true)
	e.label("covered")
}

// at addresses vector v past the running offset of a row.
func (e *emitter) at(base string, v int) string { return fmt.Sprintf("%d(%s)(AX*1)", v*e.bytes, base) }

func each(n int, f func(i int) string) []string {
	items := make([]string, n)
	for i := range items {
		items[i] = f(i)
	}
	return items
}
