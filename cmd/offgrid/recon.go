package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/offgrid-mri/offgrid/internal/console"
	"github.com/offgrid-mri/offgrid/internal/jobfile"
	"github.com/offgrid-mri/offgrid/internal/pipeline"
)

func init() { register(reconCommand) }

// outputFlags say where a reconstruction goes.
type outputFlags struct {
	pipeline.Targets
	partial bool
}

func (f *outputFlags) add(flags *pflag.FlagSet, output string) {
	flags.StringVarP(&f.Image, "output", "o", "", output)
	flags.StringVar(&f.KSpace, "kspace-out", "", "`FILE` for the completed k-space: .npy, .cfl or .mat")
	flags.BoolVar(&f.partial, "partial", false, "write the output even if some slices have no result, with NaN in their place")
}

type reconFlags struct {
	job     jobFlag
	output  outputFlags
	format  string
	input   inputFlags
	solver  solverFlags
	cluster clusterFlags
	flags   *pflag.FlagSet
}

func reconCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:        "recon INPUT... -o IMAGE",
		GroupID:    groupImages,
		SuggestFor: []string{"reconstruct", "recover", "pics"},
		Short:      "Reconstruct images from undersampled k-space",
		Long: `Reconstruct images from undersampled k-space.

INPUT is NumPy (.npy, .npz), BART (.cfl), MATLAB (.mat), fastMRI, ISMRMRD or
other HDF5. Zero means not measured. The method and its settings are chosen from
the data; 'offgrid info' shows the choice without computing.

Several inputs make one batch, and -o names a folder. A bad file does not stop
the rest. Beside each output goes a sidecar, OUTPUT.json, that --job can repeat.`,
		Example: `  offgrid recon scan.h5 -o scan.nii.gz
  offgrid recon low.npy --size 256x256 -o image.png --kspace-out kspace.npy
  offgrid recon scans/*.mat -o images --format png
  offgrid recon volume.cfl --coordinator node1:7070 --detach
  offgrid recon --job image.png.json -o again.npy`,
		Args: cobra.ArbitraryArgs,
	}
	f := &reconFlags{flags: cmd.Flags()}
	f.output.add(f.flags, "`IMAGE` to write: .npy, .cfl, .mat, .nii, .nii.gz or .png; a folder for several inputs")
	f.flags.Var(parsed(&f.format, "ENDING", pipeline.ParseFormat), "format", "format of the images in a folder (default: like each input, nii.gz for HDF5)")
	f.job.add(f.flags)
	f.input.add(f.flags)
	f.solver.add(f.flags)
	f.cluster.add(f.flags)
	return a.define(cmd, func(args []string) (action, error) {
		inputs, err := f.job.apply(cmd, args)
		if err != nil {
			return nil, err
		}
		if err := f.check(cmd, inputs); err != nil {
			return nil, err
		}
		return func(ctx context.Context, ui *console.Console) error {
			if f.isBatch(inputs) {
				return f.runBatch(ctx, ui, inputs)
			}
			return f.runOne(ctx, ui, pipeline.NewItem(inputs[0], f.output.Targets))
		}, nil
	})
}

func (f *reconFlags) isBatch(inputs []string) bool {
	output := cmp.Or(f.output.Image, f.output.KSpace)
	return len(inputs) > 1 || pipeline.IsFolder(output) || onCommandLine(f.flags.Lookup("format")) && pipeline.FormatOf(output) == ""
}

func (f *reconFlags) check(cmd *cobra.Command, inputs []string) error {
	if err := arguments("INPUT...")(cmd, inputs); err != nil {
		return err
	}
	if f.output.Targets == (pipeline.Targets{}) && !f.cluster.detach {
		if len(inputs) == 2 {
			return fmt.Errorf("-o is missing: if %s is the output, write -o before it", inputs[1])
		}
		return errors.New("-o is missing: name the image to write, as in -o image.png")
	}
	if !f.isBatch(inputs) {
		if onCommandLine(f.flags.Lookup("format")) && f.format != pipeline.FormatOf(f.output.Image) {
			return fmt.Errorf("--format %s contradicts -o %s: leave it out, or name a folder", f.format, f.output.Image)
		}
		return f.cluster.check()
	}
	for _, folder := range []string{f.output.Image, f.output.KSpace} {
		if pipeline.FormatOf(folder) != "" && !pipeline.IsFolder(folder) {
			return fmt.Errorf("%s looks like a file, but a batch goes into folders: name a folder, and choose the format with --format", folder)
		}
	}
	return f.cluster.check()
}

func (f *reconFlags) recon(ui *console.Console) pipeline.Recon {
	return pipeline.Recon{
		Options: f.input.options(f.solver.Size), Parameters: f.solver.Parameters, Partial: f.output.partial,
		Describe: func(input string) (jobfile.Sidecar, error) { return f.job.sidecar(ui, f.flags, input) },
	}
}

func (f *reconFlags) runOne(ctx context.Context, ui *console.Console, item pipeline.Item) error {
	cluster := f.cluster.connect(ctx, ui)
	defer cluster.Close()
	if err := item.Check(); err != nil {
		return err
	}
	job, err := cluster.SubmitRecon(ctx, f.recon(ui), item)
	if err != nil {
		return err
	}
	if f.cluster.detach {
		cluster.Detach(job)
		return printDetached(ui, job.Job)
	}
	return collect(ctx, ui, cluster, job)
}

func collect(ctx context.Context, ui *console.Console, cluster *pipeline.Cluster, job pipeline.Collection) error {
	summary, err := cluster.Collect(ctx, job)
	if summary == nil {
		return err
	}
	return errors.Join(err, ui.Result(summary, summary.Print))
}

func (f *reconFlags) runBatch(ctx context.Context, ui *console.Console, inputs []string) error {
	items, err := pipeline.NameBatch(inputs, f.output.Targets, f.format)
	if err != nil {
		return err
	}
	tidy, err := pipeline.MakeFolders(f.output.Targets, items)
	if err != nil || !f.cluster.detach { // the folders of detached jobs wait for their results
		defer tidy()
	}
	if err != nil {
		return err
	}
	cluster := f.cluster.connect(ctx, ui)
	defer cluster.Close()
	if f.cluster.detach {
		submissions, err := cluster.SubmitBatch(ctx, f.recon(ui), items)
		return errors.Join(err, ui.Result(submissions, func(text *console.Text) {
			for _, submission := range submissions {
				text.Linef("%s", submission.ID)
			}
		}))
	}
	summaries, err := cluster.RunBatch(ctx, f.recon(ui), items)
	return errors.Join(err, ui.Result(summaries, func(text *console.Text) { pipeline.PrintBatch(text, summaries) }))
}
