// Package handshake is the agent's half of the tag handshake. It has no clock
// and no I/O: it says which single Read or Write comes next, and is told the result.
package handshake

import (
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/config"
)

// Target is what the journal says that the PLC should be shown.
type Target struct {
	Status  Status
	Answer  bool           // agreed and response may be written
	Round   uint64         // the last finished round
	Outcome protocol.Level // of Round; None if that is void
	Peer    protocol.Level // the peer's lowest proposal in the round after it
	Beat    uint64         // counts up while the agent's loop runs
}

// Step is the next thing to do: a Write, a Read, or else to wait until Until.
type Step struct {
	Write config.Tag
	Value config.Value // Absent stands for the zero value of the tag's type
	Read  bool
	Until time.Time
}

// Handshake lasts for one connection to the PLC.
type Handshake struct {
	levels   config.Levels
	plc      config.PLC
	counters Width
	beats    Width

	held      map[config.Tag]config.Value // what the PLC is known to hold
	tried     map[config.Tag]config.Value // written since the last poll
	agreedFor uint64                      // the round whose agreed the server has confirmed
	nextPoll  time.Time
	readNow   bool
	last      Reading
	pulse     pulse
}

// New starts a handshake. The widths are those of response and agent_heartbeat.
func New(cfg *config.Config, counters, beats Width) *Handshake {
	return &Handshake{
		levels: cfg.Levels, plc: cfg.PLC, counters: counters, beats: beats,
		tried: map[config.Tag]config.Value{},
	}
}

// Next returns the step that brings the PLC nearer to t. Report a Read to
// Sampled, and a Write that the server confirmed to Confirmed.
func (h *Handshake) Next(now time.Time, t Target) Step {
	if h.held != nil && !h.readNow {
		if step := h.nextWrite(t); step.Write != "" {
			h.tried[step.Write] = step.Value
			if step.Write == config.Response {
				// From here on, decision may already belong to the next round.
				h.last = Reading{}
			}
			return step
		}
		if now.Before(h.nextPoll) {
			return Step{Until: h.nextPoll}
		}
	}
	if !now.Before(h.nextPoll) {
		clear(h.tried)
		if h.nextPoll = h.nextPoll.Add(h.plc.Poll); h.nextPoll.Before(now) {
			h.nextPoll = now.Add(h.plc.Poll)
		}
	}
	h.readNow = false
	return Step{Read: true}
}

func (h *Handshake) has(tag config.Tag) bool { return h.plc.Tags[tag] != "" }
