package main

import "math"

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
