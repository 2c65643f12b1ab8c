package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/offgrid-mri/offgrid/client/dataset"
	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/solver"
	"github.com/offgrid-mri/offgrid/solver/edges"
	"github.com/offgrid-mri/offgrid/solver/kspace"
)

// Inspection is an input as it was understood, and what a reconstruction would do with it.
type Inspection struct {
	dataset.Info
	// PlaneSize and PeakAt stand in for Info's Size and Peak in JSON, where sizes are written RxC.
	PlaneSize string `json:"size"`
	PeakAt    [2]int `json:"peak"`
	// Output is the size of each plane of the image.
	Output string `json:"output"`
	// Groups gathers the slices that are sampled alike.
	Groups []Group `json:"sampling"`
	// Memory is the estimated peak of the largest task, in bytes.
	Memory int64 `json:"memory"`

	layout dataset.Layout
}

// Group is a sampling and the plan for the slices that have it.
type Group struct {
	Slices      []int  `json:"slices"`
	Pattern     string `json:"pattern"`
	Measured    int    `json:"measured"`
	Extent      string `json:"extent"`
	Calibration string `json:"calibration"`
	Method      string `json:"method"`
	Filter      string `json:"filter,omitempty"`
	Memory      int64  `json:"memory"`
	// Bounds says where the fully sampled centre stands against the paper's sample counts.
	Bounds string `json:"bounds,omitempty"`
}

// Inspect reads every plane's sampling and plans for it.
func Inspect(ctx context.Context, data *dataset.Dataset, parameters solver.Parameters) (*Inspection, error) {
	in := &Inspection{Info: data.Info(), layout: data.Layout(), Output: data.Layout().Size().String()}
	in.PlaneSize, in.PeakAt = in.Size.String(), [2]int{in.Peak.Row, in.Peak.Col}
	parameters.Size = in.layout.Grid
	index := map[kspace.Sampling]int{}
	for i := range data.Len() {
		plane, err := data.Plane(i)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		sampling := plane.Sampling()
		if _, seen := index[sampling]; !seen {
			group, err := newGroup(sampling, parameters)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", in.Path, err)
			}
			index[sampling], in.Groups, in.Memory = len(in.Groups), append(in.Groups, group), max(in.Memory, group.Memory)
		}
		group := &in.Groups[index[sampling]]
		group.Slices = append(group.Slices, i)
	}
	return in, nil
}

func newGroup(s kspace.Sampling, parameters solver.Parameters) (Group, error) {
	plan, err := solver.NewPlan(s, parameters)
	if err != nil {
		return Group{}, err
	}
	group := Group{
		Pattern: s.Pattern.String(), Measured: s.Measured, Extent: s.Extent.String(), Calibration: s.Calibration.String(),
		Method: plan.Method.String(), Memory: plan.Memory,
	}
	if !plan.Filter.IsZero() {
		group.Filter = plan.Filter.String()
	}
	if filter := cmp.Or(plan.Filter, edges.LargestFilter(s.Calibration, plan.Model)); s.Measured > 0 && !filter.IsZero() {
		group.Bounds = edges.NewBounds(s.Calibration, filter, plan.Model).String()
	}
	return group, nil
}

// Print writes the inspection for people.
func (in *Inspection) Print(text *console.Text) {
	text.Linef("file\t%s (%s)", in.Path, in.Format)
	if in.Variable != "" {
		text.Linef("variable\t%s", in.Variable)
	}
	text.Linef("array\t%s %s", strings.ReplaceAll(strings.Trim(fmt.Sprint(in.Shape), "[]"), " ", "x"), in.Type)
	text.Linef("axes\t%s", strings.Join(in.Axes, ","))
	coils := console.Count(in.Coils, "coil")
	if in.VirtualCoils != in.Coils {
		coils += fmt.Sprintf(" compressed to %d", in.VirtualCoils)
	}
	text.Linef("slices\t%d of %v, %s", in.Planes, in.Size, coils)
	text.Linef("dc\t%v%s", in.DC, in.peak())
	in.printSampling(text)
	text.Linef("output\t%s%s", in.Output, in.voxels())
	text.Linef("method\t%s", variety(in.Groups, func(g Group) string { return g.Method }))
	text.Linef("filter\t%s", cmp.Or(variety(in.Groups, func(g Group) string { return g.Filter }), "none"))
	text.Linef("memory\t%s for each slice in progress", console.Bytes(in.Memory))
	if g := in.commonest(); g.Bounds != "" {
		text.Linef("bounds\t%s", g.Bounds)
		if g.Extent != g.Calibration && g.Method != solver.TwoStage.String() {
			text.Linef("\tthey concern edges and two-stage, which see only the centre; %s uses every sample", g.Method)
		}
	}
}

func (in *Inspection) peak() string {
	centre := in.Size.Centre()
	if in.Peak == centre || in.commonest().Measured == 0 {
		return ""
	}
	return fmt.Sprintf("; the peak is at (%+d, %+d) from it", in.Peak.Row-centre.Row, in.Peak.Col-centre.Col)
}

func (in *Inspection) voxels() string {
	var sides []string
	for _, side := range in.VoxelSize {
		sides = append(sides, number(side))
	}
	if sides == nil {
		return ""
	}
	return ", voxels of " + strings.Join(sides, " x ") + " mm"
}

func (in *Inspection) commonest() (commonest Group) {
	for _, group := range in.Groups {
		if commonest.Measured == 0 || group.Measured > 0 && len(group.Slices) > len(commonest.Slices) {
			commonest = group
		}
	}
	return commonest
}

func (in *Inspection) printSampling(text *console.Text) {
	const most = 4
	for _, g := range in.Groups[:min(len(in.Groups), most)] {
		percent := math.Floor(1000*float64(g.Measured)/float64(in.Size.Len())) / 10
		line := fmt.Sprintf("%s, %s (%v%%), fully sampled centre %s", g.Pattern, console.Count(g.Measured, "sample"), percent, g.Calibration)
		switch g.Measured {
		case 0:
			line = "nothing measured"
		case in.Size.Len():
			line = "fully sampled"
		}
		if len(in.Groups) > 1 {
			line += " (" + describePlanes(in.layout, g.Slices) + ")"
		}
		text.Linef("sampling\t%s", line)
	}
	if len(in.Groups) > most {
		text.Linef("sampling\t--json shows %d more", len(in.Groups)-most)
	}
}
