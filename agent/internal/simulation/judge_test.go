package simulation

import (
	"fmt"

	"chuckswap/agent/internal/core"
	"chuckswap/agent/internal/frame"
	"chuckswap/agent/protocol"
	"chuckswap/plc/handshake"
)

// judge checks the guarantees at every event that bears on them.
type judge struct {
	*world
	violation error

	wishes   map[ask]protocol.Level // the highest that a PLC asked for
	outcomes map[uint64]outcome
	rounds   int // that both PLCs saw

	safeAfter uint64 // a replaced journal is got over once both PLCs see a later round
	latest    uint64 // the last round that both saw
	clearedAt uint64 // the last round that a PLC's cold restart can put in doubt
}

type ask struct {
	side  *side
	round uint64
}

type outcome struct {
	level protocol.Level
	first *side // whose PLC saw it first
}

func newJudge(w *world) judge {
	return judge{world: w, wishes: map[ask]protocol.Level{}, outcomes: map[uint64]outcome{}}
}

func (j *judge) fail(format string, args ...any) {
	if j.violation == nil {
		j.violation = fmt.Errorf("at %v: %s", j.now.Sub(epoch), fmt.Sprintf(format, args...))
	}
}

func (j *judge) asked(p *plc) {
	rounds := []uint64{p.round}
	if last := p.side.journal.Last.Number; p.response == 0 {
		// A write of status that crosses a cold restart lets the PLC ask for "1".
		// That names any round whose counter is 1: a stated limit.
		rounds = append(rounds, last, last+1)
	}
	for _, round := range rounds {
		if key := (ask{p.side, round}); p.width.Tag(round) == p.request {
			j.wishes[key] = max(j.wishes[key], p.wish)
		}
	}
}

// answered sees every write of response.
func (j *judge) answered(s *side, t handshake.Target) {
	if _, asked := j.wishes[ask{s, t.Round}]; !asked && t.Outcome != protocol.None {
		j.fail("PLC %s was given an outcome for round %d, which it never asked for", s.name, t.Round)
	}
}

// saw sees every outcome as a PLC's program reads it.
func (j *judge) saw(p *plc) {
	round, name := p.responseRound, p.side.name
	level, listed := j.levels.FromPLC(p.agreed)
	j.note(name, func() string { return fmt.Sprintf("PLC sees %d in round %d", level, round) })
	if !listed || round != p.round && p.base != 0 {
		j.fail("PLC %s asked for round %d, and took %v in round %d for the answer", name, p.round, p.agreed, round)
	}
	for _, s := range j.sides {
		if wish, asked := j.wishes[ask{s, round}]; !asked || wish < level {
			j.fail("round %d came to level %d, which PLC %s never asked for", round, level, s.name)
		}
	}

	switch before, seen := j.outcomes[round]; {
	case !seen:
		j.outcomes[round] = outcome{level, p.side}
	case before.level != level:
		j.fail("round %d has two outcomes: %d, and %d at PLC %s", round, before.level, level, name)
	case before.first == p.side.peer:
		j.outcomes[round] = outcome{level: level}
		j.rounds, j.latest = j.rounds+1, round
		j.counts["rounds"]++
		j.counts["rounds above the lowest level"] += min(1, int(level))
	}
}

func (j *judge) published(s *side, f frame.Frame) {
	if len(f.Messages) > 3*len(j.levels)+1 {
		j.fail("a frame of %s holds %d messages", s.name, len(f.Messages))
	}
	if f.Halt != "" && j.recovered() {
		j.fail("%s halted (%s) though no journal was lost or restored", s.name, f.Halt)
	}
}

func (j *judge) committed(s *side, c core.Commit) {
	before, after := s.journal.Pairing, c.State.Pairing
	if before.Peer != "" && after.Peer != before.Peer && !s.consent {
		j.fail("%s left its peer's journal without the operator", s.name)
	}
	s.consent = s.consent && after.Stage != core.Paired
	for _, r := range c.Rounds {
		switch {
		case r.Outcome == protocol.None:
			j.counts["rounds void"]++
			if j.recovered() && r.Number > j.clearedAt {
				j.fail("%s made round %d void, though no journal and no tags were lost", s.name, r.Number)
			}
		case r.Overruled():
			j.counts["rounds overruled"]++
		case r.Conceded:
			j.counts["rounds conceded"]++
		}
	}
}

func (j *judge) journalReplaced() { j.safeAfter = j.horizon() }

func (j *judge) tagsCleared() { j.clearedAt = j.horizon() }

// started allows for a pairing that the PLC was not yet shown: to a starting agent,
// the old response could be a start value, so the pairing's first round is in doubt.
func (j *judge) started(s *side) {
	if base := s.journal.Pairing.Base; s.journal.Last.Number == base && s.plc.responseRound != base {
		j.clearedAt = max(j.clearedAt, base+1)
	}
}

func (j *judge) horizon() uint64 {
	return 2 + max(j.sides[0].journal.Last.Number, j.sides[1].journal.Last.Number)
}

func (j *judge) recovered() bool { return j.latest >= j.safeAfter }
