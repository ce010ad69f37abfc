package scenario

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/rig"
	"chuckswap/plc/handshake"
)

// Besides a level's name, an outcome can be expected as one of these.
const (
	anyOutcome  = "any"
	voidOutcome = "void"
)

func parseExpectOutcome(args arguments) (a action) {
	overruled := args.more["overruled"].sides()
	for _, side := range overruled {
		if !args.perSide()[side].present() {
			args.more["overruled"].fail("this step expects no outcome at side "+sideNames[side], "name that side in expect_outcome too")
		}
	}
	for side, f := range args.eachSide {
		want := args.level(f, anyOutcome, voidOutcome)
		a.add(side, nil, func(ctx context.Context, r *run, s *rig.Side) error {
			round, err := r.nextRound(ctx, side)
			switch got := outcomeName(s, round); {
			case err != nil:
				return err
			case find([]string{want}, got) < 0 && (want != anyOutcome || round.Void()):
				return fmt.Errorf("round %d ended in %s, not %s", round.Counter, got, want)
			case slices.Contains(overruled, side) && !round.Overruled():
				return fmt.Errorf("round %d was not overruled", round.Counter)
			}
			return nil
		})
	}
	return a
}

func outcomeName(s *rig.Side, round controller.Round) string {
	if round.Void() {
		return voidOutcome
	}
	return rig.LevelName(s.Levels(), round.Outcome)
}

// nextRound waits for a side to end a round that no step has looked at.
func (r *run) nextRound(ctx context.Context, side int) (controller.Round, error) {
	state, err := r.await(ctx, r.rig.Sides()[side], func(s controller.State) bool { return s.Ended > r.seen[side] && !s.Asking })
	if err != nil {
		return controller.Round{}, fmt.Errorf("no outcome, with status %d (%[1]s): %w", state.Status, err)
	}
	r.seen[side] = state.Ended
	return state.Last, nil
}

func parseExpectStatus(args arguments) (a action) {
	var words []string
	for status := range handshake.Fault + 1 {
		words = append(words, status.String(), fmt.Sprint(uint8(status)))
	}
	for side, f := range args.eachSide {
		want := handshake.Status(f.choice(words...) / 2)
		a.add(side, nil, func(ctx context.Context, r *run, s *rig.Side) error {
			state, err := r.await(ctx, s, func(s controller.State) bool { return s.Status == want })
			if err != nil {
				return fmt.Errorf("status is %d (%[1]s), not %d (%[2]s): %w", state.Status, want, err)
			}
			return nil
		})
	}
	return a
}

func parseExpectPeerDecision(args arguments) (a action) {
	for side, f := range args.eachSide {
		if !slices.Contains(args.setup.sides[side].Optional, config.PeerDecision) {
			args.fail("the setup does not ask for that tag", "add tags: [peer_decision] under setup")
		}
		want := args.level(f)
		a.add(side, nil, func(ctx context.Context, r *run, s *rig.Side) error {
			level := levelAt(s, want)
			state, err := r.await(ctx, s, func(s controller.State) bool { return s.Peer == level })
			if err != nil {
				return fmt.Errorf("peer_decision shows %s, not %s: %w", rig.LevelName(s.Levels(), state.Peer), want, err)
			}
			return nil
		})
	}
	return a
}

func parseExpectSilence(args arguments) (a action) {
	if !args.more["for"].present() {
		args.fail("it does not say for how long", "add a line below it, as in for: 500ms")
	}
	d := args.more["for"].duration(time.Millisecond, maxDuration)
	sides := args.sides()
	a.then(func(ctx context.Context, r *run) error {
		ctx, cancel := context.WithTimeout(ctx, d)
		defer cancel()
		listening, ctx := errgroup.WithContext(ctx)
		for _, side := range sides {
			listening.Go(func() error { return r.listen(ctx, side) })
		}
		return listening.Wait()
	})
	return a
}

// listen fails if a side ends a round before ctx ends.
func (r *run) listen(ctx context.Context, side int) error {
	s := r.rig.Sides()[side]
	state, err := s.Await(ctx, func(s controller.State) bool { return s.Ended > r.seen[side] })
	switch {
	case err == nil:
		return fmt.Errorf("%s: round %d ended in %s", s.Name, state.Last.Counter, outcomeName(s, state.Last))
	case state.Fault != nil:
		return fmt.Errorf("%s cannot be read, so its silence shows nothing: %w", s.Name, state.Fault)
	}
	return nil
}
