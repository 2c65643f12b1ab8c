package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/offgrid-mri/offgrid/client/dataset/internal/array"
)

// choose picks the named array, or else the only plausible one. Each test narrows the choice,
// unless nothing passes it. flag is how the user names an array.
func choose(arrays []array.Array, name, flag string, tests ...func(array.Array) bool) (array.Array, error) {
	switch {
	case len(arrays) == 0:
		return array.Array{}, errors.New("the file holds no arrays")
	case len(arrays) == 1 && arrays[0].Name == "": // the format has no names
		return usable(arrays[0])
	case name != "":
		for _, a := range arrays {
			if a.Name == strings.TrimPrefix(name, "/") {
				return usable(a)
			}
		}
		return array.Array{}, fmt.Errorf("there is no array %q: give %s with one of %s", name, flag, list(arrays))
	}
	plausible := arrays
	for _, test := range tests {
		if passed := slices.DeleteFunc(slices.Clone(plausible), func(a array.Array) bool { return !test(a) }); len(passed) > 0 {
			plausible = passed
		}
	}
	if len(plausible) > 1 {
		return array.Array{}, fmt.Errorf("the file holds several arrays: give %s with one of %s", flag, list(plausible))
	}
	return usable(plausible[0])
}

func usable(a array.Array) (array.Array, error) {
	if a.Err != nil && a.Name != "" {
		return a, fmt.Errorf("array %q: %w", a.Name, a.Err)
	}
	return a, a.Err
}

// isGrid rules out scalars, vectors and lists of coordinates.
func isGrid(a array.Array) bool {
	sides := 0
	for _, n := range a.Shape {
		if n > 3 {
			sides++
		}
	}
	return sides >= 2
}

func list(arrays []array.Array) string {
	const most = 20
	var words []string
	for _, a := range arrays[:min(len(arrays), most)] {
		if a.Err != nil {
			words = append(words, fmt.Sprintf("%.80q (%v)", a.Name, a.Err))
		} else {
			words = append(words, fmt.Sprintf("%.80q (%s %v)", a.Name, array.FormatShape(a.Shape), a.Element))
		}
	}
	if len(arrays) > most {
		words = append(words, fmt.Sprintf("and %d more", len(arrays)-most))
	}
	return strings.Join(words, ", ")
}
