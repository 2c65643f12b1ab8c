package main

import (
	"testing"

	"github.com/offgrid-mri/offgrid/solver"
)

func TestWrongUsage(t *testing.T) {
	offgrid(t, "verison").exits(exitUsage).says(`did you mean "version"?`)
	offgrid(t, "reconstruct", "a.npy", "-o", "b.npy").exits(exitUsage).says(`did you mean "recon"?`)
	offgrid(t, "recon", "a.npy", "--out", "b.npy").exits(exitUsage).says("did you mean --output?")
	offgrid(t, "jobs", "stats").exits(exitUsage).says(`did you mean "status"?`)
	offgrid(t, "info", "").exits(exitUsage).says("empty")
	offgrid(t, "version", "--jsno").exits(exitUsage).says("did you mean --json?", "offgrid version --help")
	offgrid(t, "version", "extra").exits(exitUsage).says(`unexpected argument "extra"`)
	offgrid(t, "version", "--json=perhaps").exits(exitUsage).says(`--json: "perhaps" is not true or false`)
}

func TestVariablesStandForFlags(t *testing.T) {
	environ := []string{"OFFGRID_JSON=1"}
	if got := decode[versions](offgridWith(t, environ, "version").ok()); got.Solver != solver.Version {
		t.Errorf("solver version %q, want %q", got.Solver, solver.Version)
	}
	offgridWith(t, environ, "version", "--json=false").ok().prints("built with")
	offgridWith(t, []string{"OFFGRID_JSON="}, "version").ok().prints("built with")
	offgridWith(t, []string{"OFFGRID_JSON=perhaps"}, "version").exits(exitUsage).says(`OFFGRID_JSON: "perhaps"`)
}

func TestCheckFlagsDoesNothing(t *testing.T) {
	if got := offgrid(t, "version", "--check-flags").ok(); got.stdout != "" {
		t.Errorf("printed %q", got.stdout)
	}
	misspelt := []string{"OFFGRID_JSNO=1"}
	offgridWith(t, misspelt, "version", "--check-flags").exits(exitUsage).says("OFFGRID_JSNO")
	offgridWith(t, misspelt, "version").ok()
}
