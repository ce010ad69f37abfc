// Package protocol is one party of the agreement protocol in J.F. Groote and
// T.A.C. Willemse, "A symmetric protocol to establish service level
// agreements", Logical Methods in Computer Science 16(3:19), 2020.
//
// It assumes channels that lose, repeat and reorder nothing, and no crashes.
package protocol

// Kind tells the two messages apart.
type Kind string

// The two kinds of message.
const (
	Inform Kind = "inform"
	Decide Kind = "decide"
)

// Message goes to the peer. The zero Message means that there is none to send.
type Message struct {
	Kind  Kind
	Level Level
}

// Party is the whole state of one side. It is comparable, and every event
// returns a new value. Start from New: the zero Party has decided on level 0.
type Party struct {
	Mine     Set   // what this party has told its peer in this round
	Theirs   Level // the peer's lowest proposal in this round
	Decision Level // settled, and not yet collected by Agreed
	Hold     bool  // the peer's messages still belong to the round that we settled
}

// New returns a party before its first round.
func New() Party { return Party{Theirs: None, Decision: None} }

// Propose offers level l for the current round.
func (p Party) Propose(l Level) (Party, Message) {
	switch {
	case p.Decision != None, l >= p.Mine.Min(), l > p.Theirs:
		return p, Message{}
	case l == p.Theirs:
		return settle(l, true)
	default:
		p.Mine = p.Mine.With(l)
		return p, Message{Inform, l}
	}
}

// Receive takes the peer's next message.
func (p Party) Receive(m Message) (Party, Message) {
	switch {
	case m.Kind == Inform && p.Hold:
		return p, Message{}
	case m.Kind == Inform && p.Mine.Has(m.Level) && p.Decision == None:
		return settle(m.Level, true)
	case m.Kind == Inform:
		p.Theirs = min(p.Theirs, m.Level)
		return p, Message{}
	case p.Hold:
		p.Hold = false
		return p, Message{}
	default:
		// The paper's figure sends this decide to the party's own inbox. That
		// is a misprint: like every message, it goes to the peer.
		return settle(m.Level, false)
	}
}

// Agreed collects the decision and so begins this party's next round. While
// there is no decision it returns None and changes nothing.
func (p Party) Agreed() (Party, Level) {
	level := p.Decision
	p.Decision = None
	return p, level
}

func settle(l Level, hold bool) (Party, Message) {
	return Party{Theirs: None, Decision: l, Hold: hold}, Message{Decide, l}
}
