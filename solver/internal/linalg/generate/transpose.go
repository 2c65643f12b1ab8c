package main

import "fmt"

// transposeBlock is the side of the squares that transpose moves.
func (t target) transposeBlock() int { return t.lanes() }

// transpose moves square blocks, one vector wide. The last block of each row and column overlaps
// the one before it. SI and DI are the matrices, AX is a row of dst and BX a column.
func (e *emitter) transpose() string {
	name := e.function("transpose", "dst []T", "dstStride int", "src []T", "srcStride int", "rows int", "cols int")
	side := e.transposeBlock()
	e.get("dst", "DI")
	e.get("src", "SI")
	e.getBytes("dstStride", "R8")
	e.getBytes("srcStride", "R9")
	e.get("rows", "R10")
	e.get("cols", "R11")
	e.line(fmt.Sprintf("SUBQ $%d, R10; SUBQ $%[1]d, R11", side), "XORL BX, BX")
	e.label("column")
	e.line("XORL AX, AX")
	e.label("block")
	e.line("MOVQ BX, CX", "IMULQ R9, CX", "ADDQ SI, CX", fmt.Sprintf("LEAQ (CX)(AX*%d), CX", e.size))
	e.line("MOVQ AX, DX", "IMULQ R8, DX", "ADDQ DI, DX", fmt.Sprintf("LEAQ (DX)(BX*%d), DX", e.size))
	e.transposeSquare()
	for _, loop := range [][3]string{{"AX", "R10", "block"}, {"BX", "R11", "column"}} {
		index, last, label := loop[0], loop[1], loop[2]
		e.line("CMPQ "+index+", "+last, "JEQ "+label+"Done", fmt.Sprintf("ADDQ $%d, %s", side, index))
		e.line("CMPQ "+index+", "+last, "CMOVQGT "+last+", "+index, "JMP "+label)
		e.label(label + "Done")
	}
	e.finish()
	return name
}

// transposeSquare moves the square at CX to DX. The loads place the 16-byte pieces of its rows, so
// that only shuffles within pieces remain.
func (e *emitter) transposeSquare() {
	perPiece, pieces := 16/e.size, e.bytes/16
	for row := range e.lanes() {
		slot := row / perPiece
		e.line(append(each(pieces, func(piece int) string {
			r := piece*perPiece + row%perPiece
			switch {
			case slot == 0:
				return fmt.Sprintf("VMOVUPS %d(CX), X%d", 16*piece, r)
			case e.wide():
				return fmt.Sprintf("VINSERTF32X4 $%d, %d(CX), Z%d, Z%[3]d", slot, 16*piece, r)
			}
			return fmt.Sprintf("VINSERTF128 $1, %d(CX), Y%d, Y%[2]d", 16*piece, r)
		}), "ADDQ R9, CX")...)
	}
	t := e.lanes() // the first free register
	for r := 0; r < e.lanes(); r += perPiece {
		e.line(e.op("VUNPCKLP_", r+1, r, t), e.op("VUNPCKHP_", r+1, r, t+1))
		first := t
		if perPiece == 4 {
			e.line(e.op("VUNPCKLPS", r+3, r+2, t+2), e.op("VUNPCKHPS", r+3, r+2, t+3))
			e.line(e.op("VUNPCKLPD", t+2, t, r), e.op("VUNPCKHPD", t+2, t, r+1))
			e.line(e.op("VUNPCKLPD", t+3, t+1, r+2), e.op("VUNPCKHPD", t+3, t+1, r+3))
			first = r
		}
		e.line(each(perPiece, func(i int) string { return e.store(first+i, "(DX)", false) + "; ADDQ R8, DX" })...)
	}
}
