package verify

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"chuckswap/agent/protocol"
)

func quiet(string) {}

// The reduced counts and the queue lengths are those in Groote and Willemse's paper.
func TestTheShippedProtocolGivesThePapersFigures(t *testing.T) {
	for _, want := range [][5]int{
		// levels, reduced states, reduced transitions, longest queue, states
		{1, 8, 22, 4, 68},
		{2, 25, 126, 7, 1027},
		{3, 66, 482, 10, 16384},
		{4, 163, 1550, 13, 281395},
	} {
		t.Run(fmt.Sprint(want[0], " levels"), func(t *testing.T) {
			if want[0] == 4 && testing.Short() {
				t.Skip("takes seconds")
			}
			t.Parallel()
			r, err := Run(t.Context(), want[0], quiet)
			got := [5]int{r.Levels, r.ReducedStates, r.ReducedTransitions, r.LongestQueue, r.States}
			if err != nil || got != want || !r.Holds() {
				t.Errorf("want %v, got error %v and\n%v", want, err, r)
			}
		})
	}
}

// fault changes the shipped reaction r to action a on side s.
type fault func(s side, a action, r *reaction)

func (f fault) rules(s side, a action, level protocol.Level) reaction {
	r := shipped(s, a, level)
	if r.possible {
		f(s, a, &r)
	}
	return r
}

func confirms(s side, a action) bool {
	return a == receive && s.inbox[0].Kind == protocol.Decide && !s.party.Hold
}

var faults = []struct {
	name   string
	fault  fault
	breaks Property
	trace  string // empty where only its presence is checked
}{
	{"the paper's erratum: the confirming decide goes to the party's own inbox", func(s side, a action, r *reaction) {
		if confirms(s, a) {
			r.side.inbox, r.sent = append(r.side.inbox, r.sent), protocol.Message{}
		}
	}, BoundedQueues, ""},
	{"a repeated proposal is sent again", func(s side, a action, r *reaction) {
		if a == propose && s.party.Mine.Has(r.level) {
			r.sent = protocol.Message{Kind: protocol.Inform, Level: r.level}
		}
	}, BoundedQueues, strings.Repeat("A proposes 0; ", 7) + "A proposes 0"},
	{"a higher proposal concedes by itself", func(s side, a action, r *reaction) {
		if a == propose && r.level > s.party.Theirs {
			r.side.party, r.sent = s.party.Propose(s.party.Theirs)
		}
	}, Proposed, "B proposes 0; A receives inform(0); A proposes 1; A agrees on 0"},
	{"a higher proposal replaces a lower one that the peer has not heard of", func(s side, a action, r *reaction) {
		if a == propose && r.level == 0 && s.party.Theirs == 1 && s.party.Mine == 0 {
			r.side, r.sent = s, protocol.Message{}
		}
	}, NeverRaised, "B proposes 1; A receives inform(1); A proposes 0; A proposes 1; A agrees on 1"},
	{"a party that confirms reports its own lowest level", func(s side, a action, r *reaction) {
		if confirms(s, a) {
			r.side.party.Decision = s.party.Mine.Min()
		}
	}, SameLevel, ""},
	{"a decision is never cleared", func(s side, a action, r *reaction) {
		if a == agree {
			r.side = s
		}
	}, SameLevel, "A proposes 0; B proposes 0; A receives inform(0); A agrees on 0; A agrees on 0"},
	{"crossing proposals do not settle", func(s side, a action, r *reaction) {
		if a == receive && s.inbox[0].Kind == protocol.Inform && r.sent.Kind == protocol.Decide {
			r.side.party, r.sent = s.party, protocol.Message{}
		}
	}, AgreementFollows, "A proposes 0; B proposes 0; A receives inform(0); B receives inform(0)"},
	{"the decides bounce for ever", func(s side, a action, r *reaction) {
		if a == receive && s.inbox[0].Kind == protocol.Decide {
			r.side.party, r.sent = s.party, s.inbox[0]
		}
		if a == agree {
			r.possible = false
		}
	}, AgreementFollows, ""},
	{"nothing is sent", func(_ side, _ action, r *reaction) {
		r.sent = protocol.Message{}
	}, NoDeadlock, "A proposes 0; B proposes 0"},
}

func TestEachCheckBites(t *testing.T) {
	for _, test := range faults {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			report, err := run(t.Context(), newSides(test.fault.rules, 2), stateLimit, quiet)
			if err != nil {
				t.Fatal(err)
			}
			check := (&verifier{report: report}).check(test.breaks)
			var steps []string
			for _, step := range check.Trace {
				steps = append(steps, step.Party+" "+step.Action)
			}
			if report.Holds() || check.Verdict != Violated || len(steps) == 0 || !strings.Contains(report.String(), steps[0]) {
				t.Fatalf("want a trace against %q, got\n%v", test.breaks, report)
			}
			if got := strings.Join(steps, "; "); test.trace != "" && got != test.trace {
				t.Errorf("trace\n%s\nwant\n%s", got, test.trace)
			}
		})
	}
}

func TestAPartyThatPanicsIsAnError(t *testing.T) {
	broken := fault(func(side, action, *reaction) { panic("no such level") })
	if _, err := run(t.Context(), newSides(broken.rules, 2), stateLimit, quiet); err == nil || !strings.Contains(err.Error(), "no such level") {
		t.Errorf("got %v", err)
	}
}

func TestWhatCannotFitIsRefused(t *testing.T) {
	for _, levels := range []int{-1, 0, MaxLevels + 1, 300} {
		if _, err := Run(t.Context(), levels, quiet); err == nil || !strings.Contains(err.Error(), "give 1 to 5") {
			t.Errorf("%d levels: %v", levels, err)
		}
	}
	if _, err := run(t.Context(), newSides(shipped, 3), 1000, quiet); err == nil || !strings.Contains(err.Error(), "memory") {
		t.Errorf("over the limit: %v", err)
	}
}

func TestAnInterruptEndsEachPhase(t *testing.T) {
	for _, phase := range []string{"exploring", "reducing", "checking"} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := Run(ctx, 3, func(doing string) {
			if strings.HasPrefix(doing, phase) {
				cancel()
			}
		})
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Errorf("while %s: %v", phase, err)
		}
	}
}
