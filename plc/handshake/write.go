package handshake

import (
	"chuckswap/agent/protocol"
	"chuckswap/config"
)

// Confirmed reports that the server answered Good to a step made for t.
//
// A gateway can say Good and still lose a write. So agreed and response count
// only once they are read back, and that read comes at once if a write waits for it.
func (h *Handshake) Confirmed(step Step, t Target) {
	switch step.Write {
	case config.Agreed:
		h.agreedFor = t.Round
		h.readNow = !h.holds(config.Agreed, step.Value)
	case config.Response:
		h.readNow = !h.holds(config.Status, config.Uint(uint64(t.Status)))
	default:
		h.held[step.Write] = step.Value
	}
}

// nextWrite returns the most urgent write. Each is tried once a poll, so one
// that is refused neither spins nor holds up the writes that do not depend on it.
func (h *Handshake) nextWrite(t Target) Step {
	for _, step := range [...]Step{h.answer(t), h.status(t), h.peerDecision(t), h.heartbeat(t)} {
		if value, tried := h.tried[step.Write]; step.Write != "" && (!tried || value != step.Value) {
			return step
		}
	}
	return Step{}
}

// answer writes agreed, clears peer_decision and writes response, in that order.
func (h *Handshake) answer(t Target) Step {
	switch {
	case !t.Answer, h.answered(t):
		return Step{}
	case !h.showsOutcome(t), t.Outcome != protocol.None && h.agreedFor != t.Round:
		return Step{Write: config.Agreed, Value: h.toPLC(t.Outcome)}
	case h.has(config.PeerDecision) && !h.holds(config.PeerDecision, config.Value{}):
		return Step{Write: config.PeerDecision}
	default:
		return Step{Write: config.Response, Value: h.response(t)}
	}
}

// status invites the PLC to ask only when it holds the right agreed and response.
func (h *Handshake) status(t Target) Step {
	status := t.Status
	if (status == Ready || status == PeerSilent) && !h.answered(t) {
		if t.Answer {
			return Step{}
		}
		status = NoAgent
	}
	return h.change(config.Status, config.Uint(uint64(status)))
}

func (h *Handshake) peerDecision(t Target) Step {
	if !t.Answer || !h.answered(t) {
		return Step{}
	}
	return h.change(config.PeerDecision, h.toPLC(t.Peer))
}

func (h *Handshake) heartbeat(t Target) Step {
	if !h.has(config.AgentHeartbeat) {
		return Step{}
	}
	return h.change(config.AgentHeartbeat, config.Uint(uint64(h.beats.Tag(t.Beat))))
}

func (h *Handshake) change(tag config.Tag, value config.Value) Step {
	if !h.has(tag) || h.holds(tag, value) {
		return Step{}
	}
	return Step{Write: tag, Value: value}
}

func (h *Handshake) answered(t Target) bool {
	return h.showsOutcome(t) && h.holds(config.Response, h.response(t))
}

// showsOutcome leaves agreed alone for a void round: until response moves, the
// PLC may still be reading it as the outcome of an earlier one.
func (h *Handshake) showsOutcome(t Target) bool {
	return t.Outcome == protocol.None || h.holds(config.Agreed, h.toPLC(t.Outcome))
}

func (h *Handshake) holds(tag config.Tag, value config.Value) bool {
	held, known := h.held[tag]
	return known && (held == value || value.Kind() == config.Absent && held.Cleared())
}

func (h *Handshake) response(t Target) config.Value {
	return config.Uint(uint64(h.counters.Tag(t.Round)))
}

func (h *Handshake) toPLC(l protocol.Level) config.Value {
	if l == protocol.None {
		return config.Value{}
	}
	return h.levels[l].ToPLC
}
