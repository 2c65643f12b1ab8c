// Package isa chooses the instruction set that the vector kernels use.
//
// It is the best one that the processor has, unless OFFGRID_ISA names a lower one. Rounding differs
// between sets, so a cluster of mixed machines needs that cap to give equal bytes.
package isa

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/sys/cpu"
)

// Level is an instruction set. A processor that has one has all those below it.
type Level int32

// The instruction sets.
const (
	Generic Level = iota // pure Go
	AVX2                 // AVX2 and FMA
	AVX512               // AVX-512 F, DQ and VL
)

const variable = "OFFGRID_ISA"

var names = []string{Generic: "generic", AVX2: "avx2", AVX512: "avx512"}

func (l Level) String() string { return names[l] }

var (
	current atomic.Int32
	envErr  error
)

func init() {
	var level Level
	level, envErr = capped(detect(), os.Getenv(variable))
	current.Store(int32(level))
}

func detect() Level {
	switch x := &cpu.X86; {
	case runtime.GOARCH != "amd64" || !x.HasAVX2 || !x.HasFMA:
		return Generic
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL:
		return AVX512
	default:
		return AVX2
	}
}

func capped(best Level, limit string) (Level, error) {
	name := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(limit)), "-", "")
	if name == "" {
		return best, nil
	}
	i := slices.Index(names, name)
	if i < 0 {
		return best, fmt.Errorf("%s is %q: use one of %s, or unset it", variable, limit, strings.Join(names, ", "))
	}
	return min(best, Level(i)), nil
}

// Current is the instruction set in use.
func Current() Level { return Level(current.Load()) }

// Err reports a value of OFFGRID_ISA that was not understood, and so has no effect.
func Err() error { return envErr }

// Available lists the instruction sets that this processor has, lowest first.
func Available() []Level { return []Level{Generic, AVX2, AVX512}[:detect()+1] }

// Use switches the whole process to one of the Available sets until restore is called. It is for
// tests and benchmarks, which must not then run in parallel. Plans keep the set they were made with.
func Use(level Level) (restore func()) {
	if level > detect() {
		panic("isa: this processor lacks " + level.String())
	}
	previous := current.Swap(int32(level))
	return func() { current.Store(previous) }
}
