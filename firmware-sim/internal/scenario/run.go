package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/rig"
)

const startTimeout = 30 * time.Second

// Verdict is how a scenario ended.
type Verdict string

// The verdicts.
const (
	Passed  Verdict = "passed"
	Failed  Verdict = "failed"
	Skipped Verdict = "skipped" // the rig cannot stage it, and none of it ran
)

// Result is the report on one scenario.
type Result struct {
	Name     string  `json:"name"`
	File     string  `json:"file"`
	Verdict  Verdict `json:"verdict"`
	Seconds  float64 `json:"seconds"`
	Rounds   int     `json:"rounds"`         // whose outcome was compared at both PLCs
	Line     int     `json:"line,omitempty"` // of the step that failed or cannot be staged
	Step     string  `json:"step,omitempty"`
	Message  string  `json:"message,omitempty"`
	Timeline string  `json:"timeline,omitempty"`
}

func (r *Result) end(verdict Verdict, at step, message string) {
	r.Verdict, r.Line, r.Step, r.Message = verdict, at.line, at.text, rig.Printable(message)
}

// run is one scenario in progress.
type run struct {
	rig      *rig.Rig
	options  rig.Options
	progress func(string)
	within   time.Duration // the present step's
	deadline time.Time     // and when that is over
	seen     [2]int        // how many rounds each side had ended when a step last looked
}

// Run plays the scenario on a rig of its own. It calls progress with where it is.
func (s *Scenario) Run(ctx context.Context, o rig.Options, progress func(string)) (result Result) {
	result = Result{Name: s.Name, File: s.File, Verdict: Passed}
	defer func(start time.Time) { result.Seconds = time.Since(start).Round(time.Millisecond).Seconds() }(time.Now())
	setup := step{line: s.setup.line, text: "setup"}

	if ctx.Err() != nil {
		result.end(Failed, setup, "interrupted before it began")
		return result
	}
	o, obstacle := s.setup.apply(o)
	if obstacle != "" {
		result.end(Skipped, setup, obstacle)
		return result
	}
	if at, obstacle := s.unstageable(o); obstacle != "" {
		result.end(Skipped, at, obstacle)
		return result
	}
	starting, cancel := rig.Within(ctx, startTimeout)
	defer cancel()
	progress("starting the rig")
	r, err := rig.Start(starting, o)
	if err != nil {
		result.end(Failed, setup, err.Error())
		return result
	}
	defer r.Close()
	for i, side := range r.Sides() { // an outside PLC's types are known only now
		if want := s.setup.sides[i].Counter; differs(want.Width(), side.Width()) {
			result.end(Skipped, setup, fmt.Sprintf("side %s does not count in %s", sideNames[i], want))
			return result
		}
	}

	at, err := setup, prepare(starting, r, o)
	if err == nil {
		at, err = s.play(ctx, &run{rig: r, options: o}, progress)
	}
	if err = cmp.Or(r.Checker.Err(), err); err != nil {
		result.end(Failed, at, err.Error())
		result.Timeline = r.Timeline.String()
	}
	result.Rounds = r.Checker.Tally().Rounds
	return result
}

func (s *Scenario) unstageable(o rig.Options) (step, string) {
	for _, step := range s.steps {
		for _, need := range step.needs {
			if obstacle := need(o); obstacle != "" {
				return step, obstacle
			}
		}
	}
	return step{}, ""
}

func prepare(ctx context.Context, r *rig.Rig, o rig.Options) error {
	if err := r.Ready(ctx); err != nil || !o.AsInstalled || anyObserved(o) {
		return err
	}
	return clearJournals(ctx, r)
}

// clearJournals ends the round that an earlier scenario may have left open in installed journals.
func clearJournals(ctx context.Context, r *rig.Rig) error {
	r.Timeline.Note("a round at the lowest level, to end any that was left open")
	if err := errors.Join(r.A.Ask(0), r.B.Ask(0)); err != nil {
		return err
	}
	var open [2]bool
	for i, s := range r.Sides() {
		state, err := s.Await(ctx, func(s controller.State) bool { return s.Ended > 0 && (s.Open || !s.Asking) })
		if err != nil {
			return fmt.Errorf("%s: no outcome: %w", s.Name, errors.Join(err, state.Fault))
		}
		open[i] = state.Open
	}
	// If one request was enough to end the old round, the other has begun a new one.
	for i, s := range r.Sides() {
		if open[1-i] && !open[i] {
			if err := s.Ask(0); err != nil {
				return err
			}
		}
	}
	_, err := r.Outcome(ctx)
	return err
}

// play returns the last step that it began. A violation cuts that step short.
func (s *Scenario) play(ctx context.Context, r *run, progress func(string)) (at step, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-r.rig.Checker.Violated():
			cancel()
		case <-ctx.Done():
		}
	}()
	r.seen = [2]int{r.rig.A.State().Ended, r.rig.B.State().Ended}
	for _, at = range s.steps {
		r.rig.Timeline.Note("line %d: %s", at.line, at.text)
		r.progress = func(detail string) { progress(fmt.Sprintf("line %d: %s", at.line, detail)) }
		r.progress(at.text)
		r.within, r.deadline = at.within, time.Now().Add(at.within)
		for _, part := range at.parts {
			if err := cmp.Or(part(ctx, r), context.Cause(ctx)); err != nil {
				return at, err
			}
		}
	}
	return at, nil
}

// await waits, for what is left of the step's time, until a side's state meets a condition.
func (r *run) await(ctx context.Context, s *rig.Side, met func(controller.State) bool) (controller.State, error) {
	ctx, cancel := context.WithDeadlineCause(ctx, r.deadline, fmt.Errorf("%v have passed", r.within))
	defer cancel()
	state, err := s.Await(ctx, func(s controller.State) bool { return s.Fault == nil && met(s) })
	if err != nil {
		err = errors.Join(err, state.Fault)
	}
	return state, err
}
