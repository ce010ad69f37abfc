// Package rig wires two PLCs, two agents and their brokers together over real
// sockets, and checks every round by what the two PLCs saw. The demo, the
// scenarios and the benchmark all stand on it.
package rig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/firmware-sim/internal/broker"
	"chuckswap/firmware-sim/internal/controller"
)

// Rig is one pair.
type Rig struct {
	A, B     *Side
	Pair     string
	Brokers  []*broker.Broker // the embedded ones
	Checker  *Checker
	Timeline *Timeline

	options Options
	dir     string
	closed  sync.Once
}

// Start sets a rig up and starts its agents; ctx bounds only that. Call Ready next.
func Start(ctx context.Context, o Options) (*Rig, error) {
	r := &Rig{Pair: cmp.Or(o.Pair, uniquePair()), options: o}
	r.A, r.B = newSide(r, 0), newSide(r, 1)
	r.Timeline = newTimeline(r.Sides())
	r.Checker = newChecker(r.Sides(), r.Timeline)
	if err := r.start(ctx); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Rig) start(ctx context.Context) (err error) {
	if r.A.Name == r.B.Name {
		return fmt.Errorf("both sides are named %q: give each side its own config", r.A.Name)
	}
	if r.dir, err = os.MkdirTemp(r.options.Dir, "chuckswap-rig-"); err != nil {
		return fmt.Errorf("make a folder for the journals: %w", err)
	}
	if !r.options.AsInstalled && (r.A.options.Brokers == nil || r.B.options.Brokers == nil) {
		for range max(r.options.EmbeddedBrokers, 1) {
			b, err := broker.Start()
			if err != nil {
				return err
			}
			r.Brokers = append(r.Brokers, b)
		}
	}
	for _, s := range r.Sides() {
		if err := s.wire(ctx); err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
	}
	for _, s := range r.Sides() {
		if s.options.Agent != Outside {
			err = errors.Join(err, s.StartAgent())
		}
	}
	return err
}

// Sides returns A and B.
func (r *Rig) Sides() [2]*Side { return [2]*Side{r.A, r.B} }

// Ready waits until both PLCs show status 1.
func (r *Rig) Ready(ctx context.Context) error {
	for _, s := range r.Sides() {
		if err := s.awaitReady(ctx); err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
	}
	return nil
}

// Result is one round at both PLCs.
type Result struct{ A, B controller.Round }

// Took returns the time from the second request until both PLCs held the outcome.
func (r Result) Took() time.Duration {
	return later(r.A.Answered, r.B.Answered).Sub(later(r.A.Asked, r.B.Asked))
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// Round has both PLCs ask, and returns what Outcome does.
func (r *Rig) Round(ctx context.Context, a, b protocol.Level) (Result, error) {
	if err := errors.Join(r.A.Ask(a), r.B.Ask(b)); err != nil {
		return Result{}, err
	}
	return r.Outcome(ctx)
}

// Outcome waits until neither PLC has a round under way. It fails if the checker has found a violation.
func (r *Rig) Outcome(ctx context.Context) (Result, error) {
	var rounds [2]controller.Round
	var failures [2]error
	for i, s := range r.Sides() {
		if rounds[i], failures[i] = s.AwaitOutcome(ctx); failures[i] != nil {
			failures[i] = fmt.Errorf("%s: %w", s.Name, failures[i])
		}
	}
	return Result{rounds[0], rounds[1]}, errors.Join(r.Checker.Err(), failures[0], failures[1])
}

// Close stops all that the rig started, and removes its files. The checker's verdict stays.
func (r *Rig) Close() {
	r.closed.Do(func() {
		var stopping sync.WaitGroup
		for _, s := range r.Sides() {
			stopping.Go(s.close)
		}
		stopping.Wait()
		for _, b := range r.Brokers {
			b.Close()
		}
		os.RemoveAll(r.dir)
	})
}

// Within returns a context whose end, after d, reads well in an error.
func Within(ctx context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, d, fmt.Errorf("%v have passed", d))
}
