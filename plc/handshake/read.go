package handshake

import (
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/config"
)

// Reading is what one poll tells of the PLC. The zero Reading tells nothing.
type Reading struct {
	Good     bool // request and response were both read as Good
	Width    Width
	Request  Counter
	Response Counter
	Stopped  bool // plc_heartbeat has stood still for plc.timeout

	HasWish  bool // the PLC is waiting, and Wish belongs to Request
	Wish     protocol.Level
	Unlisted config.Value // the decision, if from_plc does not list it
}

// Sampled takes the Good values of one Read, and keeps the map.
func (h *Handshake) Sampled(now time.Time, values map[config.Tag]config.Value) Reading {
	// A restart in the middle of a Read can leave an old response beside the cleared
	// status. Acting on that would invite the PLC to ask before its tags are repaired.
	h.readNow = h.held[config.Status].Bits() != 0 && values[config.Status].Bits() == 0
	h.held = values
	request, response, decision := values[config.Request], values[config.Response], values[config.Decision]
	if request.Kind() != config.Integer || response.Kind() != config.Integer {
		h.last = Reading{}
		return h.last
	}

	r := Reading{Good: true, Width: h.counters, Request: Counter(request.Bits()), Response: Counter(response.Bits())}
	running := true
	if h.has(config.PLCHeartbeat) {
		h.pulse.feel(now, values[config.PLCHeartbeat], h.last.Good && r.Request != h.last.Request)
		r.Stopped = now.Sub(h.pulse.since) >= h.plc.Timeout
		running = h.pulse.felt && !r.Stopped
	}

	// One Read is neither ordered nor atomic, so the decision beside a new
	// request may be the previous round's. Only a later Read can be trusted.
	waiting := r.Request == h.counters.Next(r.Response)
	seenBefore := h.last.Good && h.last.Request == r.Request && h.last.Response == r.Response
	h.readNow = h.readNow || waiting && !seenBefore
	if waiting && seenBefore && running && decision.Kind() != config.Absent {
		var listed bool
		r.HasWish = true
		if r.Wish, listed = h.levels.FromPLC(decision); !listed {
			r.Unlisted = decision
		}
	}
	h.last = r
	return r
}

// pulse tells a running PLC from one in STOP, whose server still answers.
type pulse struct {
	beat  config.Value
	since time.Time // the last sign of life, or the first look
	felt  bool
}

func (p *pulse) feel(now time.Time, beat config.Value, asked bool) {
	moved := beat.Kind() != config.Absent && p.beat.Kind() != config.Absent && beat != p.beat
	if moved || asked || p.since.IsZero() {
		p.since, p.felt = now, moved || asked
	}
	if beat.Kind() != config.Absent {
		p.beat = beat
	}
}
