package main

import (
	"fmt"
	"strconv"
	"strings"
)

var goForms = map[opcode]string{
	opAdd: "%s + %s", opSub: "%s - %s", opMul: "%s * %s",
	opMulAdd: "%s*%s + %s", opMulSub: "%s*%s - %s", opNegMulAdd: "%[3]s - %[1]s*%[2]s",
}

// goFunction writes a kernel of one lane as Go.
func goFunction(k *kernel) string {
	var b strings.Builder
	fmt.Fprintf(&b, "\n%s {\n", k.signature())
	if k.pointwise {
		b.WriteString("n := hi - lo\n")
		for i, s := range k.streams {
			fmt.Fprintf(&b, "%s := p[%d][lo:][:n]\n", s.name, i)
		}
	}
	b.WriteString("for i := range n {\n")
	names := map[*node]string{}
	for _, n := range k.body {
		var args []any
		for _, arg := range n.args {
			if arg.op == opConstant {
				args = append(args, strconv.FormatFloat(arg.constant, 'g', -1, 8*k.target.element))
			} else {
				args = append(args, names[arg])
			}
		}
		names[n] = fmt.Sprint("v", len(names))
		switch n.op {
		case opPrefetch:
		case opScalar:
			names[n] = "scalar"
		case opLoad, opBroadcast:
			fmt.Fprintf(&b, "%s := %s\n", names[n], goElement(n.place))
		case opStore:
			fmt.Fprintf(&b, "%s = %s\n", goElement(n.place), args[0])
		case opSum:
			fmt.Fprintf(&b, "sum += float64(%s)\n", args[0])
		default:
			fmt.Fprintf(&b, "%s := %s\n", names[n], fmt.Sprintf(goForms[n.op], args...))
		}
	}
	b.WriteString("}\n")
	if k.pointwise {
		b.WriteString("return sum\n")
	}
	return b.String() + "}\n"
}

func goElement(p place) string {
	s, index := p.stream, "i"
	if s.stepName != "" {
		index += "*" + s.stepName
	} else if s.step > 1 {
		index += fmt.Sprint("*", s.step)
	}
	if p.leg > 0 {
		index += fmt.Sprintf("+%d*%s", p.leg, s.stride)
	}
	if p.offset > 0 {
		index += fmt.Sprint("+", p.offset)
	}
	return s.name + "[" + index + "]"
}
