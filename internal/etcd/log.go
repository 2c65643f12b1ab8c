package etcd

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// zapTo passes etcd's errors to logger. Its warnings are routine, so they become debug lines. With no
// logger, standard error gets only the reason why etcd is about to end the process, such as a full disk.
func zapTo(logger *slog.Logger) *zap.Logger {
	if logger == nil {
		return zapTo(slog.New(slog.NewTextHandler(os.Stderr, nil))).WithOptions(zap.IncreaseLevel(zapcore.FatalLevel))
	}
	return zap.New(slogCore{logger.With("component", "etcd")}, zap.WithPanicHook(panicWithCause{}))
}

// routine holds the errors that a healthy member logs when it is new and when it closes its peer port.
var routine = map[string]bool{
	"failed to update storage version":              true,
	"setting up serving from embedded etcd failed.": true,
}

// panicWithCause puts the error that etcd logged, such as a full disk, into its panic.
type panicWithCause struct{}

func (panicWithCause) OnWrite(entry *zapcore.CheckedEntry, fields []zapcore.Field) {
	for _, field := range fields {
		if cause, ok := field.Interface.(error); ok {
			panic(fmt.Errorf("%s: %w", entry.Message, cause))
		}
	}
	panic(entry.Message)
}

type slogCore struct{ logger *slog.Logger }

func slogLevel(level zapcore.Level) slog.Level {
	if level >= zapcore.ErrorLevel {
		return slog.LevelError
	}
	return slog.LevelDebug
}

func (c slogCore) Enabled(level zapcore.Level) bool {
	return level >= zapcore.WarnLevel && c.logger.Enabled(context.Background(), slogLevel(level))
}

func (c slogCore) With(fields []zapcore.Field) zapcore.Core {
	return slogCore{slog.New(c.logger.Handler().WithAttrs(attributes(fields)))}
}

func (c slogCore) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if c.Enabled(entry.Level) {
		return checked.AddCore(entry, c)
	}
	return checked
}

func (c slogCore) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	level := slogLevel(entry.Level)
	if routine[entry.Message] {
		level = slog.LevelDebug
	}
	c.logger.LogAttrs(context.Background(), level, entry.Message, attributes(fields)...)
	return nil
}

func (slogCore) Sync() error { return nil }

func attributes(fields []zapcore.Field) []slog.Attr {
	encoder := zapcore.NewMapObjectEncoder()
	for _, field := range fields {
		field.AddTo(encoder)
	}
	var attrs []slog.Attr
	for _, key := range slices.Sorted(maps.Keys(encoder.Fields)) {
		attrs = append(attrs, slog.Any(key, encoder.Fields[key]))
	}
	return attrs
}
