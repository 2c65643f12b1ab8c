package jobfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/offgrid-mri/offgrid/solver"
)

// Sidecar says how an output was made. It can travel as JSON before Encode makes a job file of it.
type Sidecar struct {
	// Settings holds the flags that decide the output, by name. Files holds those that name a file,
	// and the input, as absolute paths.
	Settings map[string]string `json:"settings"`
	Files    map[string]string `json:"files"`
	Record   Record            `json:"record"`
}

// Record is the part of a sidecar that sets nothing.
type Record struct {
	Origin
	// Resolved gives what the solver used where the settings say "auto".
	Resolved []Choice `json:"resolved,omitempty"`
}

// Origin is what, beside the settings, decides an output's bytes.
type Origin struct {
	Offgrid string `json:"offgrid" yaml:"offgrid"`
	Solver  string `json:"solver" yaml:"solver"`
	// InstructionSet is the submitting machine's. It is also the solver's unless the job ran on a cluster.
	InstructionSet string `json:"client_instruction_set,omitempty" yaml:"client_instruction_set"`
	// SHA256 has the digest of each file, by the key that names it.
	SHA256 map[string]string `json:"sha256" yaml:"sha256"`
}

// Choice is the parameters that some slices were solved with. It leaves out those that had no part.
type Choice struct {
	// Slices are indices and ranges, as in "0-3,7".
	Slices     string `json:"slices"`
	Method     string `json:"method"`
	Model      string `json:"model"`
	Size       string `json:"size"`
	Filter     string `json:"filter,omitempty"`
	Lambda     string `json:"lambda,omitempty"`
	Rank       int    `json:"rank,omitempty"`
	Iterations int    `json:"iterations,omitempty"`
}

// Flags spells parameters as the flags that set them, with "auto" for those left to the solver.
func Flags(p solver.Parameters) map[string]string {
	orAuto := func(text string) string {
		if text == "0" || text == "0x0" {
			return "auto"
		}
		return text
	}
	return map[string]string{
		"method": p.Method.String(), "model": p.Model.String(),
		"size": orAuto(p.Size.String()), "filter": orAuto(p.Filter.String()),
		"lambda": orAuto(strings.Replace(strconv.FormatFloat(p.Lambda, 'g', -1, 64), "+Inf", "inf", 1)),
		"rank":   orAuto(strconv.Itoa(p.Rank)), "iterations": orAuto(strconv.Itoa(p.Iterations)),
	}
}

// With returns a copy of s that has these parameters as its settings.
func (s Sidecar) With(p solver.Parameters) Sidecar {
	settings := map[string]string{}
	maps.Copy(settings, s.Settings)
	maps.Copy(settings, Flags(p))
	s.Settings = settings
	return s
}

// Resolved returns a copy of s that records the parameters that each slice was solved with.
func (s Sidecar) Resolved(used map[int]solver.Parameters) Sidecar {
	var order []solver.Parameters
	alike := map[solver.Parameters][]int{}
	for _, slice := range slices.Sorted(maps.Keys(used)) {
		if alike[used[slice]] == nil {
			order = append(order, used[slice])
		}
		alike[used[slice]] = append(alike[used[slice]], slice)
	}
	s.Record.Resolved = nil
	for _, p := range order {
		flags := Flags(p)
		maps.DeleteFunc(flags, func(_, value string) bool { return value == "auto" })
		choice := Choice{ranges(alike[p]), flags["method"], flags["model"], flags["size"], flags["filter"], flags["lambda"], p.Rank, p.Iterations}
		s.Record.Resolved = append(s.Record.Resolved, choice)
	}
	return s
}

// ranges writes ascending numbers, with runs shortened.
func ranges(numbers []int) string {
	var runs []string
	for start, end := 0, 0; start < len(numbers); start = end + 1 {
		for end = start; end+1 < len(numbers) && numbers[end+1] == numbers[end]+1; {
			end++
		}
		run := strconv.Itoa(numbers[start])
		if end > start {
			run += "-" + strconv.Itoa(numbers[end])
		}
		runs = append(runs, run)
	}
	return strings.Join(runs, ",")
}

// SidecarPath names the sidecar of an output. It keeps the output's ending, so that it cannot be
// mistaken for the BIDS sidecar of a NIfTI file.
func SidecarPath(output string) string { return output + ".json" }

// Encode returns the job file to be stored at path. It names other files relative to itself, so a
// project's folder can move, and names no output, so running it again overwrites nothing unasked.
func (s Sidecar) Encode(path string) ([]byte, error) {
	var text bytes.Buffer
	line := func(key, value string) {
		quoted, _ := json.Marshal(value) // a string always encodes
		fmt.Fprintf(&text, "  %q: %s,\n", key, quoted)
	}
	fmt.Fprintf(&text, "{\n  %q: %d,\n", versionKey, Version)
	for _, key := range slices.Sorted(maps.Keys(s.Files)) {
		file := filepath.Join(physical(filepath.Dir(s.Files[key])), filepath.Base(s.Files[key]))
		if relative, err := filepath.Rel(physical(filepath.Dir(path)), file); err == nil {
			file = relative
		}
		line(key, filepath.ToSlash(file))
	}
	for _, key := range slices.Sorted(maps.Keys(s.Settings)) {
		line(key, s.Settings[key])
	}
	record, err := json.MarshalIndent(s.Record, "  ", "  ")
	fmt.Fprintf(&text, "  %q: %s\n}\n", recordKey, record)
	return text.Bytes(), err
}

// AddFile records the FILE or FILE:VARIABLE that the setting key names, with the digest of the file
// that holds its data: for a BART pair, that is the .cfl.
func (s *Sidecar) AddFile(key, path string) error {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return err
	}
	file, err := os.Open(dataFile(path))
	if err != nil {
		return err
	}
	defer file.Close()
	digest := sha256.New()
	if _, err := io.Copy(digest, file); err != nil {
		return err
	}
	if s.Files == nil {
		s.Files, s.Record.SHA256 = map[string]string{}, map[string]string{}
	}
	s.Files[key], s.Record.SHA256[key] = absolute, hex.EncodeToString(digest.Sum(nil))
	return nil
}

func dataFile(path string) string {
	candidates := []string{path, path + ".cfl"}
	if stem, ok := strings.CutSuffix(path, ".hdr"); ok {
		candidates[0] = stem + ".cfl"
	}
	if colon := strings.LastIndexByte(path, ':'); colon > 0 {
		candidates = append(candidates, path[:colon])
	}
	for _, candidate := range candidates {
		if info, err := os.Stat(candidate); err == nil && !info.IsDir() {
			return candidate
		}
	}
	return path
}

// Differences lists the reasons why a run from origin may not give the bytes that o recorded.
func (o Origin) Differences(now Origin) []string {
	var differences []string
	for _, key := range slices.Sorted(maps.Keys(o.SHA256)) {
		if digest, used := now.SHA256[key]; used && digest != o.SHA256[key] {
			differences = append(differences, fmt.Sprintf("the %s has other contents", key))
		}
	}
	if o.Solver != now.Solver {
		differences = append(differences, fmt.Sprintf("the solver is version %s, not %s", now.Solver, o.Solver))
	}
	if o.InstructionSet != "" && now.InstructionSet != "" && o.InstructionSet != now.InstructionSet {
		differences = append(differences, fmt.Sprintf("this machine's instruction set is %s, not %s", now.InstructionSet, o.InstructionSet))
	}
	return differences
}
