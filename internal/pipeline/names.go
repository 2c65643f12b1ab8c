package pipeline

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/offgrid-mri/offgrid/client/dataset"
)

// formats are the endings of outputs. The first three can hold k-space.
var formats = []string{"npy", "cfl", "mat", "nii", "nii.gz", "png"}

// ParseFormat reads the ending of an output format, with or without its dot.
func ParseFormat(text string) (string, error) {
	format := strings.ToLower(strings.TrimPrefix(strings.TrimSpace(text), "."))
	if !slices.Contains(formats, format) {
		return "", fmt.Errorf("%q is not an output format: use one of %s", text, strings.Join(formats, ", "))
	}
	return format, nil
}

// FormatOf returns the output format that a path's ending names, or "".
func FormatOf(path string) string {
	format, _ := ParseFormat(strings.TrimPrefix(filepath.Base(path), dataset.Stem(path)))
	return format
}

// IsFolder reports whether an output is meant as a folder: it is one, or it ends in a slash.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir() || path != "" && os.IsPathSeparator(path[len(path)-1])
}

// LikeInput is the format in which the tool that wrote an input can read its results.
func LikeInput(input string) string {
	switch strings.ToLower(filepath.Ext(input)) {
	case ".npy", ".npz":
		return "npy"
	case ".mat":
		return "mat"
	case ".h5", ".hdf5", ".mrd":
		return "nii.gz"
	}
	if _, err := os.Stat(bartData(input)); err == nil {
		return "cfl"
	}
	return "npy"
}

func bartData(input string) string {
	return strings.TrimSuffix(strings.TrimSuffix(input, ".hdr"), ".cfl") + ".cfl"
}

// NewItem pairs an input with its outputs. Where the input is BART's, an output with no ending is
// a BART pair too.
func NewItem(input string, targets Targets) Item {
	if LikeInput(input) == "cfl" {
		targets = targets.asBART()
	}
	return Item{input, targets}
}

func (t Targets) asBART() Targets {
	for _, path := range []*string{&t.Image, &t.KSpace} {
		if *path != "" && filepath.Ext(*path) == "" && !IsFolder(*path) {
			*path += ".cfl"
		}
	}
	return t
}

// NameBatch places the outputs of several inputs in the given folders, in format or, if that is
// empty, in one like each input's. An input that is named twice, as a BART pair is by a wildcard,
// counts once. It refuses outputs that would replace any input.
func NameBatch(inputs []string, folders Targets, format string) ([]Item, error) {
	inputs = distinct(inputs)
	items := make([]Item, len(inputs))
	var files []string
	for i, stem := range stems(inputs) {
		items[i].Input = inputs[i]
		ending := cmp.Or(format, LikeInput(inputs[i]))
		if folders.Image != "" {
			items[i].Image = filepath.Join(folders.Image, stem+"."+ending)
		}
		if !slices.Contains(formats[:3], ending) {
			ending = "npy"
		}
		if folders.KSpace != "" {
			items[i].KSpace = filepath.Join(folders.KSpace, stem+kspaceSuffix+"."+ending)
		}
		files = append(files, items[i].files()...)
	}
	return items, SpareInputs(inputs, files)
}

const kspaceSuffix = "_kspace"

func distinct(inputs []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(inputs), func(input string) bool {
		if LikeInput(input) == "cfl" {
			input = bartData(input)
		}
		if absolute, err := filepath.Abs(input); err == nil {
			input = absolute
		}
		repeated := seen[input]
		seen[input] = true
		return repeated
	})
}

// stems names each input's outputs after it. Inputs of one name are told apart by their folders, as
// in "mon_scan" and "tue_scan", else by their endings, else by a number. Case tells nothing apart,
// because it does not on every file system.
func stems(inputs []string) []string {
	alike := map[string][]string{}
	for _, input := range inputs {
		key := strings.ToLower(dataset.Stem(input))
		alike[key] = append(alike[key], input)
	}
	taken := map[string]bool{}
	names := make([]string, len(inputs))
	for i, input := range inputs {
		base := distinguish(input, alike[strings.ToLower(dataset.Stem(input))])
		name := base
		for n := 2; taken[strings.ToLower(name)] || taken[strings.ToLower(name+kspaceSuffix)]; n++ {
			name = fmt.Sprintf("%s_%d", base, n)
		}
		names[i], taken[strings.ToLower(name)], taken[strings.ToLower(name+kspaceSuffix)] = name, true, true
	}
	return names
}

// distinguish adds to an input's stem what differs among the inputs that share it.
func distinguish(input string, alike []string) string {
	own := folderNames(input)
	first, last, ending := len(own), 0, ""
	for _, other := range alike {
		theirs, same := folderNames(other), 0
		if slices.Equal(own, theirs) {
			if filepath.Ext(other) != filepath.Ext(input) {
				ending = strings.TrimPrefix(filepath.Ext(input), ".")
			}
			continue
		}
		for same < min(len(own), len(theirs)) && own[same] == theirs[same] {
			same++
		}
		first, last = min(first, same), max(last, min(same+1, len(own)))
	}
	words := append(slices.Clone(own[min(first, last):last]), dataset.Stem(input))
	if ending != "" {
		words = append(words, ending)
	}
	return strings.Join(words, "_")
}

func folderNames(path string) []string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return strings.Split(filepath.Dir(path), string(filepath.Separator))
}

// MakeFolders creates the folders of a batch, and checks that every item's outputs can be written.
// The function that it returns removes the folders that it made, if they are still empty.
func MakeFolders(folders Targets, items []Item) (tidy func(), err error) {
	var made []string
	tidy = func() {
		slices.SortFunc(made, func(a, b string) int { return len(b) - len(a) })
		for _, folder := range made {
			_ = os.Remove(folder) // fails if it holds outputs
		}
	}
	for _, folder := range folders.paths() {
		for parent := filepath.Clean(folder); parent != filepath.Dir(parent); parent = filepath.Dir(parent) {
			if _, err := os.Lstat(parent); !os.IsNotExist(err) {
				break
			}
			made = append(made, parent)
		}
		if err := os.MkdirAll(folder, 0o777); err != nil {
			return tidy, fmt.Errorf("cannot make the folder %s: %w", folder, err)
		}
	}
	for _, item := range items {
		if err := item.Check(); err != nil {
			return tidy, err
		}
	}
	return tidy, nil
}
