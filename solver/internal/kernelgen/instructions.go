package main

import "fmt"

var mnemonics = map[opcode]string{
	opAdd: "VADD", opSub: "VSUB", opMul: "VMUL", opMulAdd: "VFMADD", opMulSub: "VFMSUB", opNegMulAdd: "VFNMADD",
}

// precision is the last letter of an arithmetic mnemonic.
func (a *assembler) precision() string {
	return map[int]string{4: "S", 8: "D"}[a.kernel.target.element]
}

func (a *assembler) instruction(n *node) {
	r := a.registers
	switch n.op {
	case opLoad:
		a.line("VMOVUPS %s, %s", a.address(n.place), r.assign(n, nil))
	case opBroadcast:
		a.line("VBROADCASTS%s %s, %s", a.precision(), a.address(n.place), r.assign(n, nil))
	case opScalar:
		a.line("VBROADCASTSS %s, %s", a.argument("scalar"), r.assign(n, nil))
	case opPrefetch:
		a.line("PREFETCHT1 %s", a.address(n.place))
	case opStore:
		a.line("VMOVUPS %s, %s", r.fetch(n.args[0], nil), a.address(n.place))
		r.release(n)
	case opSum:
		a.accumulate(r.fetch(n.args[0], nil))
		r.release(n)
	case opMulAdd, opMulSub, opNegMulAdd:
		a.fused(n)
	default:
		first := r.fetch(n.args[0], n.args)
		second, suffix := r.operand(n.args[1], n.args)
		r.release(n)
		mnemonic := n.shuffle
		if n.op != opShuffle {
			mnemonic = mnemonics[n.op] + "P" + a.precision() + suffix + " "
		}
		a.line("%s%s, %s, %s", mnemonic, second, first, r.assign(n, n.args))
	}
}

// fused writes a multiply-add over an argument that is not needed again, or else over a copy.
func (a *assembler) fused(n *node) {
	r := a.registers
	x, y, addend := n.args[0], n.args[1], n.args[2]
	if y.op != opConstant && r.dies(y) {
		x, y = y, x
	}
	order, overwritten, other := "231", addend, x
	if !r.dies(addend) && r.dies(x) {
		order, overwritten, other = "132", x, addend
	}
	result, second := r.fetch(overwritten, n.args), r.fetch(other, n.args)
	third, suffix := r.operand(y, n.args)
	if r.dies(overwritten) {
		replace(r.holder, overwritten, n)
	} else {
		source := result
		result = r.assign(n, n.args)
		a.line("VMOVAPS %s, %s", source, result)
	}
	a.line("%s%sP%s%s %s, %s, %s", mnemonics[n.op], order, a.precision(), suffix, third, second, result)
	r.release(n)
}

// A pointwise kernel keeps three registers back: two sums and a temporary. They are numbered below
// 16, where instructions of every width can reach them.
const (
	lowSum, highSum, temporary = 0, 1, 2
	reserved                   = 3
)

// register names a register of the given width in bytes.
func register(width, i int) string {
	return fmt.Sprint(map[int]string{16: "X", 32: "Y", 64: "Z"}[width], i)
}

// vector names the allocator's register i.
func (a *assembler) vector(i int) string {
	if a.kernel.pointwise {
		i += reserved
	}
	return register(a.kernel.target.width, i)
}

// upperHalf moves the upper half of a register of the given width to the temporary.
func (a *assembler) upperHalf(width int, source string) string {
	half := register(width/2, temporary)
	a.line("%s $1, %s, %s", map[int]string{32: "VEXTRACTF128", 64: "VEXTRACTF64X4"}[width], source, half)
	return half
}

func (a *assembler) accumulate(source string) {
	width := a.kernel.target.width
	add := func(half string, sum int) {
		a.line("VCVTPS2PD %s, %s", half, register(width, temporary))
		a.line("VADDPD %s, %s, %[2]s", register(width, temporary), register(width, sum))
	}
	add(register(width/2, 0)[:1]+source[1:], lowSum)
	add(a.upperHalf(width, source), highSum)
}

// returnSum adds up the lanes of the two sums.
func (a *assembler) returnSum() {
	width := a.kernel.target.width
	a.line("VADDPD %s, %s, %[2]s", register(width, highSum), register(width, lowSum))
	for ; width > 16; width /= 2 {
		a.line("VADDPD %s, %s, %[2]s", a.upperHalf(width, register(width, lowSum)), register(width/2, lowSum))
	}
	a.line("VHADDPD %s, %[1]s, %[1]s", register(16, lowSum))
	a.line("VMOVSD %s, %s", register(16, lowSum), a.argument("sum"))
}
