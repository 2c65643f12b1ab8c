package main

import (
	"strings"

	"github.com/spf13/cobra"
)

// choices are the values that a shell offers for a flag.
var choices = map[string][]string{
	"method": {"auto", "admm", "irls", "two-stage", "weighted-tv", "tv"},
	"model":  {"constant", "analytic", "harmonic", "linear", "polynomial:2"},
	"dc":     {"auto", "center", "corner"},
	"format": {"npy", "cfl", "mat", "nii", "nii.gz", "png"},
}

// arrangeHelp lists flags in the order in which they were defined, which keeps their groups together,
// and wraps their descriptions.
func arrangeHelp(root *cobra.Command) {
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".FlagUsages ", ".FlagUsagesWrapped 100 "))
	walk(root, func(cmd *cobra.Command) {
		cmd.Flags().SortFlags = false
		for name, values := range choices {
			if cmd.Flags().Lookup(name) != nil {
				// This fails only if the command has its own completion for the flag.
				_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
			}
		}
	})
}
