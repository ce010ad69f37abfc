package simulation

import (
	"fmt"

	"chuckswap/agent/protocol"
	"chuckswap/config"
	"chuckswap/plc/handshake"
)

// plc is a controller that does no more than the handshake requires of it.
type plc struct {
	side  *side
	width handshake.Width

	decision, earlier    config.Value
	agreed, peerDecision config.Value
	request, response    handshake.Counter
	status               handshake.Status
	responseRound        uint64 // the number that response stands for; only the judge sees it

	stopped bool
	beat    uint64
	idle    bool // it wants to ask as soon as it may
	open    bool // it has asked, and response has not moved
	base    handshake.Counter
	round   uint64
	wish    protocol.Level
}

func (p *plc) clear() {
	zero := config.Int(0)
	*p = plc{side: p.side, width: p.width, stopped: p.stopped, idle: true, decision: zero, earlier: zero, agreed: zero, peerDecision: zero}
}

func (p *plc) sample(values map[config.Tag]config.Value) {
	if !p.stopped {
		p.beat++
	}
	values[config.Request], values[config.Response] = config.Uint(uint64(p.request)), config.Uint(uint64(p.response))
	values[config.Agreed], values[config.PeerDecision] = p.agreed, p.peerDecision
	values[config.Status], values[config.PLCHeartbeat] = config.Uint(uint64(p.status)), config.Uint(p.beat)
}

func (p *plc) write(step handshake.Step, target handshake.Target) {
	value := config.Uint(step.Value.Bits())
	switch step.Write {
	case config.Agreed:
		p.agreed = value
	case config.PeerDecision:
		p.peerDecision = value
	case config.Status:
		p.status = handshake.Status(value.Bits())
	default:
		if handshake.Counter(value.Bits()) == 1 && p.response == handshake.Counter(p.width) {
			p.side.counts["counter wraps"]++
		}
		p.response, p.responseRound = handshake.Counter(value.Bits()), target.Round
		p.side.judge.answered(p.side, target)
	}
	// Often at once, so that the program sees every state between two writes.
	p.side.after(pick(p.side.world, 0, p.side.between(0, 3*ms)), p.scan)
}

// think passes the time before the next request.
func (p *plc) think() {
	p.side.after(p.side.between(0, 8*ms), func() {
		p.idle = true
		p.scan()
	})
}

func (p *plc) scan() {
	w := p.side.world
	switch theirs, shown := w.levels.FromPLC(p.peerDecision); {
	case p.stopped:
	case p.open && p.response != p.base:
		p.finish()
	case p.idle && p.request != p.width.Next(p.response) && (p.status == handshake.Ready || p.status == handshake.PeerSilent):
		p.ask()
	case p.open && shown && theirs < p.wish:
		p.lower(theirs)
	}
}

func (p *plc) ask() {
	w := p.side.world
	p.idle = false
	if !p.open {
		top := len(w.levels) - 1
		p.open, p.base, p.round = true, p.response, p.responseRound+1
		p.wish = protocol.Level(pick(w, top, top, w.rng.IntN(top+1)))
		p.earlier, p.decision = p.decision, w.levels[p.wish].ToPLC
	}
	p.request = p.width.Next(p.base)
	w.note(p.side.name, func() string { return fmt.Sprintf("PLC asks for %d in round %d", p.wish, p.round) })
	w.judge.asked(p)

	round := p.round
	if w.chance(0.2) {
		w.after(w.between(0, 2*poll), func() {
			if p.open && p.round == round && !p.stopped {
				p.lower(protocol.Level(w.rng.IntN(int(p.wish) + 1)))
			}
		})
	}
	w.after(0, p.scan) // peer_decision may be showing already
}

func (p *plc) lower(l protocol.Level) {
	p.wish, p.decision = l, p.side.levels[l].ToPLC
}

func (p *plc) takeBack() {
	if p.open && !p.stopped && p.response == p.base {
		p.request = p.base
		p.side.after(p.side.between(0, 3*poll), p.think)
	}
}

func (p *plc) finish() {
	p.open = false
	if p.response == p.width.Next(p.base) {
		p.side.judge.saw(p)
	} else {
		p.side.note(p.side.name, func() string { return fmt.Sprintf("PLC finds round %d void", p.round) })
	}
	p.request, p.idle = p.response, false
	p.think()
}
