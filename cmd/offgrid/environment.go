package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const (
	variablePrefix = "OFFGRID_"
	// setByVariable is the annotation of a flag whose value came from the environment.
	setByVariable = "offgrid-variable"
)

// environment holds the OFFGRID_* variables that are not empty.
type environment map[string]string

func newEnvironment(environ []string) environment {
	variables := environment{}
	for _, entry := range environ {
		if name, value, _ := strings.Cut(entry, "="); strings.HasPrefix(name, variablePrefix) && value != "" {
			variables[name] = value
		}
	}
	return variables
}

func variableOf(flag *pflag.Flag) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
}

// apply sets each flag that the command line left out from its variable.
func (e environment) apply(flags *pflag.FlagSet) error {
	var errs []error
	flags.VisitAll(func(flag *pflag.Flag) {
		value, ok := e[variableOf(flag)]
		if !ok || flag.Changed || flag.Annotations[cobra.FlagSetByCobraAnnotation] != nil {
			return
		}
		if err := flags.Set(flag.Name, value); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", variableOf(flag), explainValue(flag, value, errors.Unwrap(err))))
		}
		errs = append(errs, flags.SetAnnotation(flag.Name, setByVariable, []string{value}))
	})
	return errors.Join(errs...)
}

// onCommandLine reports whether the user typed the flag. Changed is also true of a flag that a
// variable set.
func onCommandLine(flag *pflag.Flag) bool {
	return flag != nil && flag.Changed && flag.Annotations[setByVariable] == nil
}

// checkNames refuses variables that no command reads.
func (e environment) checkNames(root *cobra.Command) error {
	unknown := maps.Clone(e)
	delete(unknown, "OFFGRID_ISA") // the solver reads it
	walk(root, func(cmd *cobra.Command) {
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) { delete(unknown, variableOf(flag)) })
	})
	if len(unknown) > 0 {
		return fmt.Errorf("no flag matches %s", strings.Join(slices.Sorted(maps.Keys(unknown)), ", "))
	}
	return nil
}

func walk(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, child := range cmd.Commands() {
		walk(child, visit)
	}
}
