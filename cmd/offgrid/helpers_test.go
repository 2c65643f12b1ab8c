package main

import (
	"bytes"
	"context"
	"encoding/json"
	"strings"
	"sync"
	"testing"
)

// outcome is what one run of the program left.
type outcome struct {
	t              testing.TB
	args           []string
	status         int
	stdout, stderr string
}

// offgrid runs the program in this process, with an empty environment.
func offgrid(t testing.TB, args ...string) outcome {
	t.Helper()
	return offgridWith(t, nil, args...)
}

// offgridWith is offgrid with NAME=value entries as the environment.
func offgridWith(t testing.TB, environ []string, args ...string) outcome {
	t.Helper()
	return start(t, environ, args...).wait()
}

func (o outcome) exits(status int) outcome {
	o.t.Helper()
	if o.status != status {
		o.t.Fatalf("offgrid %q: exit status %d, want %d\nstdout: %s\nstderr: %s", o.args, o.status, status, o.stdout, o.stderr)
	}
	return o
}

// ok requires success.
func (o outcome) ok() outcome {
	o.t.Helper()
	return o.exits(exitSuccess)
}

// prints requires each phrase on standard output.
func (o outcome) prints(phrases ...string) outcome {
	o.t.Helper()
	return o.has("stdout", o.stdout, phrases)
}

// says requires each phrase on standard error.
func (o outcome) says(phrases ...string) outcome {
	o.t.Helper()
	return o.has("stderr", o.stderr, phrases)
}

func (o outcome) has(name, stream string, phrases []string) outcome {
	o.t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(stream, phrase) {
			o.t.Errorf("offgrid %q: %s lacks %q:\n%s", o.args, name, phrase, stream)
		}
	}
	return o
}

// decode reads standard output as JSON.
func decode[T any](o outcome) (value T) {
	o.t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &value); err != nil {
		o.t.Fatalf("offgrid %q: %v in:\n%s", o.args, err, o.stdout)
	}
	return value
}

// running is the program at work in the background.
type running struct {
	outcome
	interrupt  context.CancelFunc // as Ctrl-C does
	out, err   *transcript
	terminated chan struct{}
}

// start runs the program in the background, until the test ends at the latest.
func start(t testing.TB, environ []string, args ...string) *running {
	ctx, cancel := context.WithCancel(context.Background())
	r := &running{outcome{t: t, args: args}, cancel, &transcript{}, &transcript{}, make(chan struct{})}
	go func() {
		defer close(r.terminated)
		r.status = run(ctx, args, environ, r.out, r.err)
	}()
	t.Cleanup(func() {
		cancel()
		<-r.terminated
	})
	return r
}

func (r *running) wait() outcome {
	<-r.terminated
	r.stdout, r.stderr = r.out.String(), r.err.String()
	return r.outcome
}

// await returns the first whole line of standard error that holds phrase, once there is one.
func (r *running) await(phrase string) string {
	r.t.Helper()
	for ended := false; ; {
		grown := r.err.grown()
		for line := range strings.Lines(r.err.String()) {
			if strings.Contains(line, phrase) && strings.HasSuffix(line, "\n") {
				return strings.TrimSpace(line)
			}
		}
		if ended {
			r.t.Fatalf("offgrid %q ended without saying %q:\n%s", r.args, phrase, r.err)
		}
		select {
		case <-grown:
		case <-r.terminated:
			ended = true
		}
	}
}

// transcript is a stream that can be read while it is written.
type transcript struct {
	mu      sync.Mutex
	text    bytes.Buffer
	waiters []chan struct{}
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, waiter := range t.waiters {
		close(waiter)
	}
	t.waiters = nil
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// grown is closed by the next write.
func (t *transcript) grown() <-chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.waiters = append(t.waiters, make(chan struct{}))
	return t.waiters[len(t.waiters)-1]
}
