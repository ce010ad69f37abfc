package scenario

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/relay"
	"chuckswap/firmware-sim/internal/rig"
	"chuckswap/plc/handshake"
)

type verb struct {
	parse func(arguments) action
	takes []string // the keys that may stand beside it
}

var verbs = map[string]verb{
	"ask":      {parse: parseAsk},
	"lower":    {parse: parseLower},
	"withdraw": {parse: onSides(driven, func(s *rig.Side) error { s.Withdraw(); return nil })},
	"wait":     {parse: parseWait},
	"play":     {parsePlay, []string{"within", "seed"}},

	"stop_plc":      {parse: onPLCs((*controller.Simulated).Stop)},
	"resume_plc":    {parse: onPLCs((*controller.Simulated).Resume)},
	"power_off_plc": {parse: onPLCs((*controller.Simulated).PowerOff)},
	"restart_plc":   {parse: onPLCs((*controller.Simulated).Restart)},

	"stop_agent":    {parse: onSides(ownAgent, (*rig.Side).StopAgent)},
	"kill_agent":    {parse: onSides(killableAgent, (*rig.Side).KillAgent)},
	"start_agent":   {parse: onSides(ownAgent, (*rig.Side).StartAgent)},
	"restart_agent": {parse: onSides(ownAgent, func(s *rig.Side) error { return errors.Join(s.StopAgent(), s.StartAgent()) })},

	"cut":           {parse: onLinks((*relay.Relay).Cut)},
	"freeze":        {parse: onLinks((*relay.Relay).Freeze)},
	"drop":          {parse: onLinks(func(r *relay.Relay) { r.Discard(relay.Both) })},
	"drop_sent":     {parse: onLinks(func(r *relay.Relay) { r.Discard(relay.Up) })},
	"drop_received": {parse: onLinks(func(r *relay.Relay) { r.Discard(relay.Down) })},
	"heal":          {parse: onLinks((*relay.Relay).Heal)},
	"delay":         {parse: parseDelay},

	"stop_broker":    {parse: onBrokers(false)},
	"restart_broker": {parse: onBrokers(true)},

	"expect_outcome":       {parseExpectOutcome, []string{"within", "overruled"}},
	"expect_status":        {parseExpectStatus, []string{"within"}},
	"expect_peer_decision": {parseExpectPeerDecision, []string{"within"}},
	"expect_silence":       {parseExpectSilence, []string{"for"}},
}

// sideNeed says why one side cannot stage something, or returns "".
type sideNeed func(o rig.Options, side rig.SideOptions) string

func (n sideNeed) of(side int) need {
	return func(o rig.Options) string {
		if obstacle := n(o, o.Side(side)); obstacle != "" {
			return "side " + sideNames[side] + " " + obstacle
		}
		return ""
	}
}

func unless(possible bool, obstacle string) string {
	if possible {
		return ""
	}
	return obstacle
}

func driven(_ rig.Options, s rig.SideOptions) string {
	return unless(s.PLC != rig.Observed, "is only observed")
}

func simulated(_ rig.Options, s rig.SideOptions) string {
	return unless(s.PLC == rig.Simulated, "is an outside PLC")
}

func ownAgent(_ rig.Options, s rig.SideOptions) string {
	return unless(s.Agent != rig.Outside, "has an outside agent")
}

func killableAgent(o rig.Options, s rig.SideOptions) string {
	return unless(s.Agent == rig.Process || s.Agent == rig.Embedded && !o.AsInstalled, "has no agent that the bench can kill")
}

// add extends an action by something that one side does.
func (a *action) add(side int, needs sideNeed, do func(context.Context, *run, *rig.Side) error) {
	if needs != nil {
		a.needs = append(a.needs, needs.of(side))
	}
	a.then(func(ctx context.Context, r *run) error {
		s := r.rig.Sides()[side]
		if err := do(ctx, r, s); err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
		return nil
	})
}

func (a *action) then(do func(context.Context, *run) error) { a.parts = append(a.parts, do) }

func onSides(needs sideNeed, do func(*rig.Side) error) func(arguments) action {
	return func(args arguments) (a action) {
		for _, side := range args.sides() {
			a.add(side, needs, func(_ context.Context, _ *run, s *rig.Side) error { return do(s) })
		}
		return a
	}
}

func onPLCs(do func(*controller.Simulated)) func(arguments) action {
	return onSides(simulated, func(s *rig.Side) error { do(s.Sim); return nil })
}

// eachSide yields the sides that have a value.
func (args arguments) eachSide(yield func(int, field) bool) {
	for side, f := range args.perSide() {
		if f.present() && !yield(side, f) {
			return
		}
	}
}

// level reads a level's name, or one of some other words.
func (args arguments) level(f field, others ...string) string {
	words := slices.Concat(args.setup.levels, others)
	return words[max(f.choice(words...), 0)]
}

// levelAt finds a name in a side's own table, which the setup has seen to hold it.
func levelAt(s *rig.Side, name string) protocol.Level {
	return protocol.Level(find(s.Levels().Names(), name))
}

func parseAsk(args arguments) (a action) {
	for side, f := range args.eachSide {
		name := args.level(f)
		a.add(side, driven, func(ctx context.Context, r *run, s *rig.Side) error {
			state, err := r.await(ctx, s, func(s controller.State) bool { return !s.Asking })
			if err != nil {
				return fmt.Errorf("cannot ask, as its last round has not ended: %w", err)
			}
			r.seen[side] = state.Ended
			if err := s.Ask(levelAt(s, name)); err != nil || !mayAsk(state.Status) {
				return err
			}
			// The next step is to find the request up, and not still on its way through a scan.
			_, err = r.await(ctx, s, func(s controller.State) bool { return s.Open || !s.Asking || !mayAsk(s.Status) })
			return err
		})
	}
	return a
}

func mayAsk(s handshake.Status) bool { return s == handshake.Ready || s == handshake.PeerSilent }

func parseLower(args arguments) (a action) {
	for side, f := range args.eachSide {
		name := args.level(f)
		a.add(side, driven, func(ctx context.Context, r *run, s *rig.Side) error {
			level := levelAt(s, name)
			s.Lower(level)
			_, err := r.await(ctx, s, func(s controller.State) bool { return !s.Open || s.Round.Wish <= level })
			return err
		})
	}
	return a
}

func parseWait(args arguments) (a action) {
	d := args.duration(time.Millisecond, maxDuration)
	a.then(func(ctx context.Context, _ *run) error { return controller.Sleep(ctx, d) })
	return a
}
