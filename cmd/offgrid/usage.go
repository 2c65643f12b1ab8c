package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/offgrid-mri/offgrid/solver"
)

// usageError is wrong usage that an action finds only once it has started.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// nameFlag spells the parameter in a solver's error as the flag that sets it.
func nameFlag(err error) error {
	var parameter *solver.ParameterError
	if !errors.As(err, &parameter) || strings.Contains(err.Error(), "--"+parameter.Error()) {
		return err
	}
	return errors.New(strings.Replace(err.Error(), parameter.Error(), "--"+parameter.Error(), 1))
}

// arguments requires exactly the named arguments. A last name that ends in "..." may repeat.
func arguments(names ...string) cobra.PositionalArgs {
	repeats := len(names) > 0 && strings.HasSuffix(names[len(names)-1], "...")
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s is missing: use %s", strings.TrimSuffix(names[len(args)], "..."), cmd.UseLine())
		case len(args) > len(names) && !repeats:
			return fmt.Errorf("unexpected argument %q: use %s", args[len(names)], cmd.UseLine())
		}
		return nil
	}
}

// explainFlagError shortens pflag's messages and suggests a flag for a misspelt one.
func explainFlagError(cmd *cobra.Command, err error) error {
	var invalid *pflag.InvalidValueError
	if errors.As(err, &invalid) {
		return fmt.Errorf("--%s: %w", invalid.GetFlag().Name, explainValue(invalid.GetFlag(), invalid.GetValue(), invalid.Unwrap()))
	}
	var unknown *pflag.NotExistError
	if errors.As(err, &unknown) && unknown.GetSpecifiedShortnames() == "" {
		// cobra measures likeness only between commands, so the flags pose as some.
		names := &cobra.Command{SuggestionsMinimumDistance: 2}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			names.AddCommand(&cobra.Command{Use: flag.Name, Run: func(*cobra.Command, []string) {}})
		})
		if near := names.SuggestionsFor(unknown.GetSpecifiedName()); len(near) > 0 {
			return fmt.Errorf("%w: did you mean --%s?", err, strings.Join(near, " or --"))
		}
	}
	return err
}

// explainValue replaces the errors of pflag's own types, which name Go functions.
func explainValue(flag *pflag.Flag, value string, err error) error {
	wanted, ok := map[string]string{
		"bool": "true or false", "int": "a whole number", "int64": "a whole number", "uint64": "a whole number from 0",
		"float64": "a number", "duration": "a duration such as 30s or 12h",
	}[flag.Value.Type()]
	if !ok {
		return err
	}
	return fmt.Errorf("%q is not %s", value, wanted)
}
