package main

import (
	"math"
	"slices"
)

// A value is a node times a constant. Putting the product off lets the next sum absorb it as a
// fused multiply-add, or as a subtraction.
type value struct {
	node  *node
	scale float64
}

func (v value) times(c float64) value { return value{v.node, v.scale * c} }

func near(a, b float64) bool { return math.Abs(a-b) < 1e-12 }

func constant(c float64) *node { return &node{op: opConstant, constant: c} }

// settle carries out the product that v put off.
func (k *kernel) settle(v value) *node {
	if near(v.scale, 1) {
		return v.node
	}
	return k.apply(opMul, v.node, constant(v.scale))
}

// add takes at most one operation.
func (k *kernel) add(a, b value) value {
	sizeA, sizeB := math.Abs(a.scale), math.Abs(b.scale)
	switch {
	case near(sizeA, 0):
		return b
	case near(sizeB, 0):
		return a
	case near(a.scale, b.scale):
		return value{k.apply(opAdd, a.node, b.node), a.scale}
	case near(sizeA, sizeB) && a.scale > 0:
		return value{k.apply(opSub, a.node, b.node), sizeA}
	case near(sizeA, sizeB):
		return value{k.apply(opSub, b.node, a.node), sizeA}
	case near(sizeB, 1) || (!near(sizeA, 1) && sizeB > sizeA):
		a, b, sizeA = b, a, sizeB
	}
	op := opMulAdd
	if a.scale < 0 {
		op = opMulSub
	}
	return value{k.apply(op, b.node, constant(b.scale/sizeA), a.node), sizeA}
}

func (k *kernel) mul(a, b value) value {
	return value{k.apply(opMul, a.node, b.node), a.scale * b.scale}
}

// mulAdd returns a·b + c. The zero c stands for zero.
func (k *kernel) mulAdd(a, b, c value) value {
	switch scale := a.scale * b.scale; {
	case c.node == nil:
		return k.mul(a, b)
	case near(scale, c.scale):
		return value{k.apply(opMulAdd, a.node, b.node, c.node), c.scale}
	case near(scale, -c.scale):
		return value{k.apply(opNegMulAdd, a.node, b.node, c.node), c.scale}
	default:
		return k.add(k.mul(a, b), c)
	}
}

// A number is a complex value in each lane. The zero number is zero.
type number struct{ re, im value }

func (z number) conj() number           { return number{z.re, z.im.times(-1)} }
func (z number) times(c float64) number { return number{z.re.times(c), z.im.times(c)} }
func (z number) timesI() number         { return number{z.im.times(-1), z.re} }

func (k *kernel) plus(a, b number) number  { return number{k.add(a.re, b.re), k.add(a.im, b.im)} }
func (k *kernel) minus(a, b number) number { return k.plus(a, b.times(-1)) }

// scaleAdd returns w·z + c.
func (k *kernel) scaleAdd(w value, z, c number) number {
	return number{k.mulAdd(w, z.re, c.re), k.mulAdd(w, z.im, c.im)}
}

// productAdd returns w·z + c.
func (k *kernel) productAdd(w, z, c number) number {
	return k.scaleAdd(w.im, z.timesI(), k.scaleAdd(w.re, z, c))
}

// dotAdd returns Re(conj(a)·b) + c.
func (k *kernel) dotAdd(a, b number, c value) value {
	return k.mulAdd(a.im, b.im, k.mulAdd(a.re, b.re, c))
}

// rotate returns z·exp(j2π·turns).
func (k *kernel) rotate(z number, turns float64) number {
	sin, cos := math.Sincos(2 * math.Pi * turns)
	return k.plus(z.times(cos), z.timesI().times(sin))
}

// dft emits y[f] = Σ x[t]·exp(sign·j2πft/n). It asks for each input as late as it can, and hands
// over each output as early as it can, to spare registers. All inputs are read before any output.
func (k *kernel) dft(n int, sign float64, in func(t int) number, out func(f int, y number)) {
	i := slices.IndexFunc([]int{4, 2, 3, 5}, func(p int) bool { return n > p && n%p == 0 })
	if i < 0 && n != 4 {
		k.primeDFT(n, sign, in, out)
		return
	}
	p := 2
	if n != 4 {
		p = []int{4, 2, 3, 5}[i]
	}
	q := n / p
	coprime := gcd(p, q) == 1 // then Good's mapping of the indices needs no rotations
	inner := make([]number, n)
	for b := range q {
		k.dft(p, sign, func(a int) number {
			if coprime {
				return in((a*q + b*p) % n)
			}
			return in(a*q + b)
		}, func(f int, y number) { inner[f*q+b] = y })
	}
	for f := range p {
		k.dft(q, sign, func(b int) number {
			if coprime {
				return inner[f*q+b]
			}
			return k.rotate(inner[f*q+b], sign*float64(f*b)/float64(n))
		}, func(g int, y number) {
			index := f + p*g
			if coprime {
				for index = f; index%q != g; {
					index += p
				}
			}
			out(index, y)
		})
	}
}

// primeDFT is dft by the definition, with the terms t and n−t taken together.
func (k *kernel) primeDFT(n int, sign float64, in func(t int) number, out func(f int, y number)) {
	first := in(0)
	if n == 2 {
		second := in(1)
		out(0, k.plus(first, second))
		out(1, k.minus(first, second))
		return
	}
	total := first
	var sums, differences []number
	for t := 1; 2*t < n; t++ {
		a, b := in(t), in(n-t)
		sums, differences = append(sums, k.plus(a, b)), append(differences, k.minus(a, b))
		total = k.plus(total, sums[t-1])
	}
	out(0, total)
	for f := 1; 2*f < n; f++ {
		even, odd := first, number{}
		for i := range sums {
			sin, cos := math.Sincos(sign * 2 * math.Pi * float64(f*(i+1)%n) / float64(n))
			even, odd = k.plus(even, sums[i].times(cos)), k.plus(odd, differences[i].times(sin))
		}
		out(f, k.plus(even, odd.timesI()))
		out(n-f, k.minus(even, odd.timesI()))
	}
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// transpose treats one value for each lane as a square matrix, and hands over its columns.
func (k *kernel) transpose(rows []value, out func(i int, column value)) {
	type round struct {
		distance  int
		low, high string
	}
	rounds := map[int][]round{
		8: {{2, "VUNPCKLPS ", "VUNPCKHPS "}, {1, "VUNPCKLPS ", "VUNPCKHPS "}, {4, "VPERM2F128 $0x20, ", "VPERM2F128 $0x31, "}},
		16: {
			{2, "VUNPCKLPS ", "VUNPCKHPS "}, {1, "VUNPCKLPS ", "VUNPCKHPS "},
			{4, "VSHUFF32X4 $0x88, ", "VSHUFF32X4 $0xdd, "}, {8, "VSHUFF32X4 $0x88, ", "VSHUFF32X4 $0xdd, "},
		},
	}[len(rows)]
	if rounds == nil {
		out(0, rows[0])
	}
	for r, round := range rounds {
		for i := range rows {
			if j := i + round.distance; i&round.distance == 0 {
				pair := []*node{k.settle(rows[i]), k.settle(rows[j])}
				rows[i] = value{k.emit(node{op: opShuffle, args: pair, shuffle: round.low}), 1}
				rows[j] = value{k.emit(node{op: opShuffle, args: pair, shuffle: round.high}), 1}
				if r == len(rounds)-1 {
					out(i, rows[i])
					out(j, rows[j])
				}
			}
		}
	}
}
