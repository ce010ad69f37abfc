package verify

import "chuckswap/agent/protocol"

// side is one party and the messages on their way to it, oldest first.
type side struct {
	party protocol.Party
	inbox []protocol.Message
}

type action uint8

const (
	propose action = iota
	agree
	receive // hidden: a PLC does not see it
)

// label names a transition. Receiving has no level.
type label struct {
	party  uint8
	action action
	level  protocol.Level
}

// reaction is what an action does to a side.
type reaction struct {
	side     side
	sent     protocol.Message // to the peer
	level    protocol.Level   // proposed or agreed
	possible bool
}

// rules give a side's reaction to an action; level is for propose alone.
type rules func(s side, a action, level protocol.Level) reaction

// shipped runs agent/protocol.
func shipped(s side, a action, level protocol.Level) reaction {
	r := reaction{side: s}
	switch {
	case a == propose:
		r.side.party, r.sent = s.party.Propose(level)
		r.level, r.possible = level, true
	case a == agree:
		r.side.party, r.level = s.party.Agreed()
		r.possible = r.level != protocol.None
	case len(s.inbox) > 0:
		r.side.party, r.sent = s.party.Receive(s.inbox[0])
		r.side.inbox, r.possible = s.inbox[1:], true
	}
	return r
}

type sideID uint32

// move is a reaction by number.
type move struct {
	to       sideID
	sent     uint16 // an index into sides.messages; 0 is none
	level    protocol.Level
	possible bool
}

// sides numbers each distinct side and remembers its moves. There are far fewer
// sides than states, so a state is two numbers and the rules run once a side.
type sides struct {
	rules    rules
	levels   int
	ids      map[sideKey]sideID
	all      []knownSide
	messages []protocol.Message
}

type sideKey struct {
	party protocol.Party
	inbox string // a rune for each message
}

type knownSide struct {
	sideKey
	queued   int
	moves    []move   // by event; nil until needed
	received []sideID // by message: this side with that one queued; 0 until needed
}

func newSides(r rules, levels int) *sides {
	s := &sides{rules: r, levels: levels, ids: map[sideKey]sideID{}, messages: []protocol.Message{{}}}
	s.id(side{party: protocol.New()})
	return s
}

// events is how many things one side can try: each proposal, agree and receive.
func (s *sides) events() int { return s.levels + 2 }

func (s *sides) action(event int) action { return action(max(0, event-s.levels+1)) }

func (s *sides) id(of side) sideID {
	inbox := make([]rune, len(of.inbox))
	for i, m := range of.inbox {
		inbox[i] = rune(s.messageID(m))
	}
	key := sideKey{of.party, string(inbox)}
	id, known := s.ids[key]
	if !known {
		id = sideID(len(s.all))
		s.ids[key] = id
		s.all = append(s.all, knownSide{sideKey: key, queued: len(inbox)})
	}
	return id
}

func (s *sides) messageID(m protocol.Message) uint16 {
	for i, known := range s.messages {
		if known == m {
			return uint16(i)
		}
	}
	s.messages = append(s.messages, m)
	return uint16(len(s.messages) - 1)
}

func (s *sides) side(id sideID) side {
	found := side{party: s.all[id].party}
	for _, m := range s.all[id].inbox {
		found.inbox = append(found.inbox, s.messages[m])
	}
	return found
}

func (s *sides) moves(id sideID) []move {
	if s.all[id].moves == nil {
		moves := make([]move, s.events())
		for event := range moves {
			if r := s.rules(s.side(id), s.action(event), protocol.Level(event)); r.possible {
				moves[event] = move{s.id(r.side), s.messageID(r.sent), r.level, true}
			}
		}
		s.all[id].moves = moves
	}
	return s.all[id].moves
}

func (s *sides) deliver(id sideID, message uint16) sideID {
	if message == 0 {
		return id
	}
	for len(s.all[id].received) <= int(message) {
		s.all[id].received = append(s.all[id].received, 0)
	}
	if s.all[id].received[message] == 0 {
		to := s.side(id)
		to.inbox = append(to.inbox, s.messages[message])
		next := s.id(to)
		s.all[id].received[message] = next
	}
	return s.all[id].received[message]
}
