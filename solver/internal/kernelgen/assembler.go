package main

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strings"
)

var generalRegisters = strings.Fields("AX BX CX DX SI DI R8 R9 R10 R11 R12 R13 R14 R15")

// An assembler writes one kernel as Go assembly for amd64.
type assembler struct {
	kernel    *kernel
	registers *registers
	constants *[]uint64 // shared by the file
	roles     []string  // what each general register holds
	far       place     // the leg that the register "far" points at
	text      strings.Builder
}

func assemblyFile(s *set) string {
	var constants []uint64
	var text strings.Builder
	text.WriteString(header + "#include \"textflag.h\"\n")
	for _, k := range s.kernels {
		text.WriteString((&assembler{kernel: k, constants: &constants}).function())
	}
	size, copies := s.target.element, constantCopies(s.target)
	for i, pattern := range constants {
		text.WriteString("\n")
		for c := range copies {
			fmt.Fprintf(&text, "DATA constant%d<>+%d(SB)/%d, $%#x\n", i, c*size, size, pattern)
		}
		fmt.Fprintf(&text, "GLOBL constant%d<>(SB), RODATA|NOPTR, $%d\n", i, copies*size)
	}
	return text.String()
}

// constantCopies is one where an instruction can broadcast its own operand.
func constantCopies(t target) int {
	if t == avx512 {
		return 1
	}
	return t.lanes()
}

func (a *assembler) constant(c float64) (text, suffix string) {
	pattern := math.Float64bits(c)
	if a.kernel.target.element == 4 {
		pattern = uint64(math.Float32bits(float32(c)))
	}
	if constantCopies(a.kernel.target) == 1 {
		suffix = ".BCST"
	}
	return fmt.Sprintf("constant%d<>(SB)", intern(a.constants, pattern)), suffix
}

// intern returns the index of item, which it appends if it is new.
func intern[T comparable](list *[]T, item T) int {
	if !slices.Contains(*list, item) {
		*list = append(*list, item)
	}
	return slices.Index(*list, item)
}

func (a *assembler) line(format string, args ...any) { fmt.Fprintf(&a.text, "\t"+format+"\n", args...) }

// take returns the text written since the last call.
func (a *assembler) take() string {
	defer a.text.Reset()
	return a.text.String()
}

// general returns the general register that has the given role.
func (a *assembler) general(role string) string { return generalRegisters[intern(&a.roles, role)] }

// offset is where a parameter lies in the frame. Any other name gives the end of the parameters.
func (a *assembler) offset(name string) int {
	offset := 0
	for _, p := range a.kernel.params {
		if p.name == name {
			break
		}
		if offset += 8; strings.HasPrefix(p.goType, "[]") {
			offset += 16
		}
	}
	return offset
}

func (a *assembler) argument(name string) string {
	return fmt.Sprintf("%s+%d(FP)", name, a.offset(name))
}

// address reaches legs 0 to 3 from the stream's pointer, and the rest from a pointer to a multiple of 4.
func (a *assembler) address(p place) string {
	s, size := p.stream, a.kernel.target.element
	base := a.general(s.name)
	if a.kernel.pointwise {
		return fmt.Sprintf("(%s)(%s*%d)", base, a.general("lo"), size)
	}
	index := func(legs int) string {
		if legs == 0 {
			return ""
		} else if legs%3 == 0 {
			return fmt.Sprintf("(%s*%d)", a.general("3*"+s.stride), legs/3)
		}
		return fmt.Sprintf("(%s*%d)", a.general(s.stride), legs)
	}
	leg := p.leg
	if !slices.Contains([]int{0, 1, 2, 3, 4, 6, 8, 12}, leg) {
		if far := (place{stream: s, leg: leg &^ 3}); a.far != far {
			a.far = far
			a.line("LEAQ (%s)%s, %s", base, index(far.leg), a.general("far"))
		}
		base, leg = a.general("far"), leg&3
	}
	return strings.TrimPrefix(fmt.Sprintf("%d(%s)%s", p.offset*size, base, index(leg)), "0")
}

func (a *assembler) function() string {
	k := a.kernel
	count, arguments, setUp, advance := k.target.registers, a.offset(""), a.setUpStreams, a.advanceStreams
	if k.pointwise {
		count, arguments, setUp, advance = count-reserved, arguments+8, a.setUpPointwise, a.advancePointwise
	}
	a.registers = newRegisters(a, count)
	for _, n := range k.body {
		a.instruction(n)
	}
	advance()
	a.line("VZEROUPPER")
	a.line("RET")
	loop := a.take()

	frame := 0
	if k.pointwise {
		frame = 8
	}
	if slots := len(a.registers.slots); slots > 0 {
		a.line("LEAQ %d(SP), %s", frame+k.target.width-1, a.general("spills"))
		a.line("ANDQ $-%d, %s", k.target.width, a.general("spills"))
		frame += (slots + 1) * k.target.width
	}
	setUp()
	return fmt.Sprintf("\n// %s\nTEXT ·%s(SB), $%d-%d\n%s\tPCALIGN $32\n\nloop:\n%s", k.signature(), k.name, frame, arguments, a.take(), loop)
}

func (a *assembler) setUpStreams() {
	for _, s := range a.kernel.streams {
		a.line("MOVQ %s_base+%d(FP), %s", s.name, a.offset(s.name), a.general(s.name))
	}
	for _, p := range a.kernel.params {
		if p.goType != "int" || !slices.Contains(a.roles, p.name) {
			continue
		}
		a.line("MOVQ %s, %s", a.argument(p.name), a.general(p.name))
		if p.name != "n" {
			a.line("SHLQ $%d, %s", bits.TrailingZeros(uint(a.kernel.target.element)), a.general(p.name))
		}
		if slices.Contains(a.roles, "3*"+p.name) {
			a.line("LEAQ (%s)(%[1]s*2), %s", a.general(p.name), a.general("3*"+p.name))
		}
	}
}

func (a *assembler) advanceStreams() {
	for _, s := range a.kernel.streams {
		if s.stepName != "" {
			a.line("ADDQ %s, %s", a.general(s.stepName), a.general(s.name))
		} else if s.step != 0 {
			a.line("ADDQ $%d, %s", s.step*a.kernel.target.element, a.general(s.name))
		}
	}
	a.line("DECQ %s", a.general("n"))
	a.line("JNZ loop")
}

func (a *assembler) setUpPointwise() {
	const flushDenormals = 1<<15 | 1<<6 // in results and in operands
	lo := a.general("lo")
	a.line("VSTMXCSR 0(SP)")
	a.line("MOVL 0(SP), %s", lo)
	a.line("ORL $%#x, %s", flushDenormals, lo)
	a.line("MOVL %s, 4(SP)", lo)
	a.line("VLDMXCSR 4(SP)")
	a.line("MOVQ %s, %s", a.argument("p"), lo)
	for i, s := range a.kernel.streams {
		a.line("MOVQ %d(%s), %s", 24*i, lo, a.general(s.name))
	}
	a.line("MOVQ %s, %s", a.argument("lo"), lo)
	a.line("MOVQ %s, %s", a.argument("hi"), a.general("hi"))
	for _, sum := range []int{lowSum, highSum} {
		a.line("VXORPS %s, %[1]s, %[1]s", register(16, sum))
	}
}

func (a *assembler) advancePointwise() {
	a.line("ADDQ $%d, %s", a.kernel.target.lanes(), a.general("lo"))
	a.line("CMPQ %s, %s", a.general("lo"), a.general("hi"))
	a.line("JLT loop")
	a.returnSum()
	a.line("VLDMXCSR 0(SP)")
}
