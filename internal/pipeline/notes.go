package pipeline

import (
	"maps"
	"slices"

	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/solver"
)

// mostNotes is how many different notes of one job's slices are printed.
const mostNotes = 10

// TellNotes prints each of the solver's notes once, with the planes that it is about. It leaves out
// the note on an empty plane, which Open has given.
func TellNotes(ui *console.Console, name string, layout dataset.Layout, byPlane map[int][]string) {
	var notes []string
	planes := map[string][]int{}
	for _, plane := range slices.Sorted(maps.Keys(byPlane)) {
		for _, note := range byPlane[plane] {
			if planes[note] == nil && note != solver.NoteAllZero {
				notes = append(notes, note)
			}
			planes[note] = append(planes[note], plane)
		}
	}
	slices.SortStableFunc(notes, func(a, b string) int { return len(planes[b]) - len(planes[a]) })
	for _, note := range notes[:min(len(notes), mostNotes)] {
		if len(planes[note]) == layout.Planes() {
			ui.Notef("%s: %s", name, note)
		} else {
			ui.Notef("%s, %s: %s", name, describePlanes(layout, planes[note]), note)
		}
	}
	if len(notes) > mostNotes {
		ui.Notef("%s: %s, which recon --json shows", name, console.Count(len(notes)-mostNotes, "more note"))
	}
}
