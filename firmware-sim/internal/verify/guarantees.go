package verify

import (
	"slices"

	"chuckswap/agent/protocol"
)

// memory is what a guarantee recalls of a run. Each uses only the fields that
// it needs, as every distinct memory multiplies the states to search.
type memory struct {
	proposed protocol.Set // by the watched party, in its round
	tooLate  protocol.Set // of those, first proposed after a lower one
	lowest   [2]protocol.Set
	ahead    [2]bool // has agreed on a round that the other has not
	outcome  protocol.Level
}

// observer watches what the PLCs see of a run. It ignores hidden steps, so it
// finds the same faults in the reduced space as in the whole one.
type observer struct {
	// step returns the memory after a transition, and whether that is a violation.
	step func(m memory, l label) (memory, bool)
	// stuck, if set, says whether a run may not come to rest with this memory.
	stuck func(m memory) bool
}

var guarantees = []struct {
	property  Property
	observers []observer
}{
	{Proposed, []observer{onlyProposed(0), onlyProposed(1)}},
	{NeverRaised, []observer{neverRaised(0), neverRaised(1)}},
	{SameLevel, []observer{{step: sameLevel}}},
	{AgreementFollows, []observer{{step: trackLowest, stuck: outcomeDue}}},
}

func onlyProposed(party uint8) observer {
	return observer{step: func(m memory, l label) (memory, bool) {
		switch {
		case l.party != party:
		case l.action == propose:
			m.proposed = m.proposed.With(l.level)
		case l.action == agree:
			return memory{}, !m.proposed.Has(l.level)
		}
		return m, false
	}}
}

func neverRaised(party uint8) observer {
	return observer{step: func(m memory, l label) (memory, bool) {
		switch {
		case l.party != party:
		case l.action == propose:
			if !m.proposed.Has(l.level) && m.proposed.Min() < l.level {
				m.tooLate = m.tooLate.With(l.level)
			}
			m.proposed = m.proposed.With(l.level)
		case l.action == agree:
			return memory{}, m.tooLate.Has(l.level)
		}
		return m, false
	}}
}

// sameLevel also refuses a lead of two rounds, which lets it recall just one outcome.
func sameLevel(m memory, l label) (memory, bool) {
	switch {
	case l.action != agree:
		return m, false
	case m.ahead[1-l.party]:
		return memory{}, l.level != m.outcome
	case m.ahead[l.party]:
		return m, true
	default:
		m.ahead[l.party], m.outcome = true, l.level
		return m, false
	}
}

func trackLowest(m memory, l label) (memory, bool) {
	switch l.action {
	case propose:
		m.lowest[l.party] = protocol.Set(0).With(min(l.level, m.lowest[l.party].Min()))
	case agree:
		m.lowest[l.party] = 0
		m.ahead[l.party], m.ahead[1-l.party] = !m.ahead[1-l.party], false
	}
	return m, false
}

// outcomeDue holds once one party has agreed and the other has not, or both have
// proposed the same lowest level. Unequal ones get there when the higher gives way.
func outcomeDue(m memory) bool {
	return m.ahead[0] || m.ahead[1] || m.lowest[0] != 0 && m.lowest[0] == m.lowest[1]
}

// atRest reports whether only a proposal can happen next.
func atRest(edges []edge) bool {
	return !slices.ContainsFunc(edges, func(e edge) bool { return e.label.action != propose })
}
