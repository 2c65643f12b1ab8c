package edgejob

import (
	"cmp"
	"slices"

	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/solver/edges"
	"github.com/offgrid-mri/offgrid/solver/trig"
)

// summaryVersion is the format of each slice's summary.json.
const summaryVersion = 1

// Summary is the result that the command prints.
type Summary struct {
	Input  string  `json:"input"`
	Output string  `json:"output"`
	Slices []Slice `json:"slices"`
}

// Slice is what was found in one slice. Sizes are rows by columns, as in "9x9".
type Slice struct {
	Version int    `json:"version"`
	Index   int    `json:"slice"`
	Label   string `json:"label,omitempty"`
	Model   string `json:"model"`
	Filter  string `json:"filter"`
	// Samples is the fully sampled block, and Used the part of it that gave the equations.
	Samples    string `json:"samples"`
	Used       string `json:"samples_used"`
	Necessary  string `json:"necessary"`
	Sufficient string `json:"sufficient"`
	// Standing names the stronger of those two bounds that the samples meet.
	Standing string `json:"standing"`
	// Nullity counts the singular values up to Threshold. Both that and Smallest are relative to the
	// largest.
	Nullity   int     `json:"null_space_dimension"`
	Threshold float64 `json:"threshold"`
	Smallest  float64 `json:"smallest_singular_value"`
	// MinimalDegree is that of the annihilator μⁿ, and CurveDegree that of μ.
	MinimalDegree string   `json:"minimal_degree,omitempty"`
	CurveDegree   string   `json:"curve_degree,omitempty"`
	Curves        int      `json:"curves"`
	Notes         []string `json:"notes,omitempty"`

	bounds edges.Bounds
}

func describe(index int, label string, r *edges.Result, curves int) Slice {
	degree := func(p trig.Polynomial) string {
		if p.IsEmpty() {
			return ""
		}
		return p.Size.String()
	}
	return Slice{
		Version: summaryVersion, Index: index, Label: label, Model: r.Used.Model.String(), Filter: r.Used.Filter.String(),
		Samples: r.Bounds.Block.String(), Used: r.Block.String(),
		Necessary: r.Bounds.Necessary.String(), Sufficient: r.Bounds.Sufficient.String(), Standing: r.Bounds.Standing.String(),
		Nullity: r.Nullity, Threshold: r.Threshold, Smallest: slices.Min(r.SingularValues),
		MinimalDegree: degree(r.Minimal), CurveDegree: degree(r.Curve), Curves: curves, Notes: r.Notes, bounds: r.Bounds,
	}
}

func (s Summary) print(text *console.Text) {
	text.Linef("model\t%s", s.Slices[0].Model)
	seen := map[edges.Bounds]bool{}
	for _, slice := range s.Slices {
		if !seen[slice.bounds] {
			seen[slice.bounds] = true
			text.Linef("samples\t%s", slice.bounds.String())
		}
	}
	if len(s.Slices) == 1 {
		s.Slices[0].print(text)
		text.Linef("wrote\t%s", s.Output)
		return
	}
	text.Linef("wrote\t%s, with a folder for each of %s", s.Output, console.Count(len(s.Slices), "slice"))
	text.Linef("")
	text.Linef("SLICE\tFILTER\tNULL SPACE\tMINIMAL DEGREE\tCURVES")
	for _, slice := range s.Slices {
		text.Linef("%d\t%s\t%d\t%s\t%d", slice.Index, slice.Filter, slice.Nullity, cmp.Or(slice.MinimalDegree, "none"), slice.Curves)
	}
}

func (s Slice) print(text *console.Text) {
	text.Linef("null space\tdimension %d (singular values below %.1e of the largest; the least is %.1e)", s.Nullity, s.Threshold, s.Smallest)
	if s.CurveDegree != "" && s.CurveDegree != s.MinimalDegree {
		text.Linef("minimal degree\t%s, a power of a curve of degree %s", s.MinimalDegree, s.CurveDegree)
	} else {
		text.Linef("minimal degree\t%s", cmp.Or(s.MinimalDegree, "none"))
	}
	text.Linef("edges\t%s", console.Count(s.Curves, "curve"))
}
