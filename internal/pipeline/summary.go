package pipeline

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/jobfile"
	"github.com/offgrid-mri/offgrid/internal/wire"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver"
)

// Summary reports on the reconstruction of one input.
type Summary struct {
	Input  string `json:"input"`
	Job    string `json:"job,omitempty"`
	Image  string `json:"image,omitempty"`
	KSpace string `json:"kspace,omitempty"`
	// Size is that of each plane in the output.
	Size string `json:"size,omitempty"`
	// Seconds runs from the job's submission to its end.
	Seconds float64        `json:"seconds"`
	Slices  []SliceSummary `json:"slices"`
	// Missing lists the slices that are NaN in the output.
	Missing []int `json:"missing,omitempty"`
	// Error is why an input of a batch has no output, or a partial one.
	Error string `json:"error,omitempty"`

	asked map[string]string // the solver's flags, if known
}

// SliceSummary is what the solver chose and reached on one slice.
type SliceSummary struct {
	Slice  int    `json:"slice"`
	Method string `json:"method"`
	Model  string `json:"model"`
	Filter string `json:"filter,omitempty"`
	// Lambda is text because it can be "inf".
	Lambda     string   `json:"lambda,omitempty"`
	Rank       int      `json:"rank,omitempty"`
	Epsilon    float64  `json:"epsilon,omitempty"`
	Grid       string   `json:"grid,omitempty"`
	Iterations int      `json:"iterations"`
	Misfit     float64  `json:"misfit"`
	Converged  bool     `json:"converged"`
	Seconds    float64  `json:"seconds"`
	Reused     bool     `json:"reused,omitempty"`
	Notes      []string `json:"notes,omitempty"`

	used solver.Parameters
}

func newSummary(from Collection) *Summary {
	s := &Summary{
		Input: from.Job.GetName(), Job: from.Job.GetId(), Image: from.Targets.Image, KSpace: from.Targets.KSpace,
		Size: from.Manifest.Layout.Size().String(),
	}
	if from.Manifest.Sidecar != nil {
		s.asked = from.Manifest.Sidecar.Settings
	}
	return s
}

func (s *Summary) add(task *pb.TaskResult) error {
	r, err := wire.ResultFromOutcome(task.GetOutcome())
	if err != nil {
		return err
	}
	slice := SliceSummary{
		Slice: int(task.GetIndex()), Method: r.Used.Method.String(), Model: r.Used.Model.String(), Rank: r.Used.Rank, Epsilon: r.Epsilon,
		Iterations: r.Iterations, Misfit: r.Misfit, Converged: r.Converged, Seconds: r.Elapsed.Seconds(),
		Reused: task.GetReused(), Notes: r.Notes, used: r.Used,
	}
	if !r.Used.Filter.IsZero() {
		slice.Filter = r.Used.Filter.String()
	}
	if r.Used.Lambda != 0 {
		slice.Lambda = jobfile.Flags(r.Used)["lambda"]
	}
	if !r.Grid.IsZero() {
		slice.Grid = r.Grid.String()
	}
	s.Slices = append(s.Slices, slice)
	return nil
}

func (s *Summary) finish(job *pb.Job, missing []int) {
	s.Missing, s.Seconds = missing, Age(job).Seconds()
	slices.SortFunc(s.Slices, func(a, b SliceSummary) int { return a.Slice - b.Slice })
}

func (s *Summary) used() map[int]solver.Parameters {
	used := map[int]solver.Parameters{}
	for _, slice := range s.Slices {
		used[slice.Slice] = slice.used
	}
	return used
}

func (s *Summary) tellNotes(ui *console.Console, layout dataset.Layout) {
	notes := map[int][]string{}
	for _, slice := range s.Slices {
		notes[slice.Slice] = slice.Notes
	}
	TellNotes(ui, cmp.Or(s.Input, s.Job), layout, notes)
}

// describePlanes names the first few of some planes.
func describePlanes(layout dataset.Layout, planes []int) string {
	const most = 3
	var labels []string
	for _, plane := range planes[:min(len(planes), most)] {
		labels = append(labels, layout.Label(plane))
	}
	if len(planes) > most {
		labels = append(labels, fmt.Sprintf("%d more", len(planes)-most))
	}
	return console.List(labels)
}

// Print writes the summary for people. Values that differ between slices are given as a range.
func (s *Summary) Print(text *console.Text) {
	row := func(name, value string) {
		if value != "" && s.asked[name] == "auto" && name != "iterations" {
			text.Linef("%s\t%s (auto)", name, value)
		} else if value != "" {
			text.Linef("%s\t%s", name, value)
		}
	}
	row("image", s.Image)
	row("k-space", s.KSpace)
	text.Linef("size\t%s of %s", console.Count(len(s.Slices)+len(s.Missing), "slice"), s.Size)
	row("method", s.methods())
	row("model", variety(s.Slices, func(s SliceSummary) string { return s.Model }))
	row("filter", s.filters())
	row("lambda", span(s.Slices, func(s SliceSummary) float64 { return s.used.Lambda }))
	row("rank", span(s.Slices, func(s SliceSummary) float64 { return float64(s.Rank) }))
	row("epsilon", span(s.Slices, func(s SliceSummary) float64 { return s.Epsilon }))
	row("grid", variety(s.Slices, func(s SliceSummary) string { return s.Grid }))
	row("iterations", s.iterations())
	row("converged", s.converged())
	row("misfit", s.misfits())
	row("time", s.times())
}

func (s *Summary) methods() string {
	return variety(s.Slices, func(s SliceSummary) string { return s.Method })
}

func (s *Summary) filters() string {
	return variety(s.Slices, func(s SliceSummary) string { return s.Filter })
}

func (s *Summary) iterations() string {
	return cmp.Or(span(s.Slices, func(s SliceSummary) float64 { return float64(s.Iterations) }), "0")
}

func (s *Summary) misfits() string {
	return cmp.Or(span(s.Slices, func(s SliceSummary) float64 { return s.Misfit }), "0")
}

func (s *Summary) count(is func(SliceSummary) bool) (n int) {
	for _, slice := range s.Slices {
		if is(slice) {
			n++
		}
	}
	return n
}

func (s *Summary) converged() string {
	switch n := s.count(func(s SliceSummary) bool { return s.Converged }); n {
	case len(s.Slices):
		return "yes"
	case 0:
		return "no"
	default:
		return fmt.Sprintf("%d of %d slices", n, len(s.Slices))
	}
}

func (s *Summary) times() string {
	text, computing := duration(s.Seconds), 0.0
	for _, slice := range s.Slices {
		computing += slice.Seconds
	}
	if len(s.Slices) > 1 {
		text += ", " + duration(computing/float64(len(s.Slices))) + " a slice"
	}
	if reused := s.count(func(s SliceSummary) bool { return s.Reused }); reused > 0 {
		text += ", " + console.Count(reused, "result") + " reused"
	}
	return text
}

func duration(seconds float64) string {
	return console.Duration(time.Duration(seconds * float64(time.Second)))
}

// variety lists the values that a field takes, the commonest first, and leaves out empty ones.
func variety[T any](items []T, field func(T) string) string {
	const most = 3
	counts := map[string]int{}
	for _, item := range items {
		counts[field(item)]++
	}
	delete(counts, "")
	values := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], strings.Compare(a, b)) })
	if len(values) > most {
		values = append(values[:most], console.Count(len(values)-most, "other"))
	}
	return console.List(values)
}

// span gives the range of a field where it is not zero.
func span[T any](items []T, field func(T) float64) string {
	var values []float64
	for _, item := range items {
		if value := field(item); value != 0 {
			values = append(values, value)
		}
	}
	if values == nil {
		return ""
	}
	if low, high := number(slices.Min(values)), number(slices.Max(values)); low != high {
		return low + " to " + high
	}
	return number(values[0])
}

func number(x float64) string {
	if x >= 100 && x < 1e6 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strings.Replace(strconv.FormatFloat(x, 'g', 3, 64), "+Inf", "inf", 1)
}
