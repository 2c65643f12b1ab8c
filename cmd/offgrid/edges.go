package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/edgejob"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
	pb "github.com/offgrid-mri/offgrid/proto/offgrid/v1"
	"github.com/offgrid-mri/offgrid/solver/edges"
	"github.com/offgrid-mri/offgrid/solver/kspace"
	"github.com/offgrid-mri/offgrid/solver/lift"
)

func init() {
	register(edgesCommand)
	fetchers[pb.Kind_KIND_EDGES] = fetchEdges
}

type edgesFlags struct {
	edges.Parameters
	output  string
	size    kspace.Size
	input   inputFlags
	cluster clusterFlags
}

func edgesCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "edges INPUT -o DIR",
		GroupID: groupImages,
		Short:   "Recover the edge set from a block of low frequencies",
		Long: `Recover the edge set from the fully sampled centre of k-space, as the zero set of
an annihilating trigonometric polynomial.

DIR gets these files, in a folder slice-NNN for each slice if there are several:

  coefficients.npy     the filter c, centred: mu(r) = sum c[k] exp(+j 2 pi <k,r>)
  curve.npy            the curve's own polynomial, when the edges are exactly one
  singular_values.npy  of the lifted matrix, and singular_values.png, their plot
  edge_map.png         root sum of squares of the null space: black on the edges
  edges.svg            the zero set as curves, or the map's valleys on noisy data
  summary.json         sample bounds, null space dimension and minimal degree

The filter may be larger than the curve needs. Too few samples for it are refused.`,
		Example: `  offgrid phantom curve --degree 9 --size 15 -o curve.npy
  offgrid edges curve.npy --filter 9 -o edges
  offgrid edges scan.h5 -o edges --size 1024`,
		Args: arguments("INPUT"),
	}
	f, flags := &edgesFlags{size: edgejob.DefaultSize}, cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "`DIR` for the results")
	flags.Var(parsed(&f.Filter, "RxC", orAuto(kspace.ParseSize)), "filter", "annihilating filter; 15 means 15x15 (default: half the fully sampled block, up to about 31x31)")
	flags.Var(parsed(&f.Model, "NAME", lift.ParseModel), "model", "constant (default), analytic, harmonic, linear or polynomial:DEGREE")
	flags.Var(parsed(&f.size, "RxC", orAuto(kspace.ParseSize)), "size", fmt.Sprintf("size of the pictures (default: %v)", edgejob.DefaultSize))
	f.input.add(flags)
	f.cluster.add(flags)
	return a.define(cmd, func(args []string) (action, error) {
		if f.output == "" && !f.cluster.detach {
			return nil, errors.New("-o is missing: name a folder for the results")
		}
		if f.size.IsZero() {
			f.size = edgejob.DefaultSize
		}
		run := func(ctx context.Context, ui *console.Console) error { return f.run(ctx, ui, args[0]) }
		return run, errors.Join(checkFolderName(f.output), edgejob.CheckSize(f.size), f.cluster.check())
	})
}

// checkFolderName refuses the name of an image where a folder is needed.
func checkFolderName(output string) error {
	if pipeline.FormatOf(output) != "" && !pipeline.IsFolder(output) {
		return fmt.Errorf("-o: %s looks like a file, but the results go into a folder", output)
	}
	return nil
}

func (f *edgesFlags) run(ctx context.Context, ui *console.Console, input string) error {
	cluster := f.cluster.connect(ctx, ui)
	defer cluster.Close()
	data, err := pipeline.Open(ctx, ui, input, f.input.options(kspace.Size{}))
	if err != nil {
		return err
	}
	defer data.Close()
	manifest, err := edgejob.Describe(data, f.size)
	if err != nil {
		return err
	}
	var folder *edgejob.Folder
	if !f.cluster.detach {
		if folder, err = edgejob.OpenFolder(f.output, manifest, data.Info().Files); err != nil {
			return err
		}
		defer folder.Close()
	}
	job, err := edgejob.Submit(ctx, cluster, data, f.Parameters, manifest)
	if err != nil {
		return err
	}
	if f.cluster.detach {
		return printDetached(ui, job)
	}
	return folder.Collect(ctx, ui, cluster, job, false)
}

func fetchEdges(ctx context.Context, ui *console.Console, r fetchRequest) error {
	if r.kspaceOut != "" {
		return usagef("--kspace-out: %s recovered edges, and has no k-space: give -o DIR alone", pipeline.Title(r.job))
	}
	if err := checkFolderName(r.output); err != nil {
		return usageError{err}
	}
	folder, err := edgejob.OpenFolder(r.output, r.manifest, nil)
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Collect(ctx, ui, r.cluster, r.job, r.partial)
}
