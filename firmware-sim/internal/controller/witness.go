package controller

import (
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/config"
	"chuckswap/plc/handshake"
)

// image is the PLC's memory.
type image map[config.Tag]config.Value

func (m image) counter(tag config.Tag) handshake.Counter { return handshake.Counter(m[tag].Bits()) }

func (m image) status() handshake.Status { return handshake.Status(min(m[config.Status].Bits(), 255)) }

func working(s handshake.Status) bool { return s == handshake.Ready || s == handshake.PeerSilent }

// witness turns changes of the tags into events. It stands outside the PLC's
// program: it remembers across restarts, and needs no program of ours at all.
type witness struct {
	levels config.Levels
	width  handshake.Width
	report func(Event)

	joined    bool
	status    handshake.Status
	shown     handshake.Counter // response, when last looked at
	known     handshake.Counter // the last round that an agent has finished
	open      bool
	withdrawn bool
	round     Round // the open one, or else the last
	last      Round // the last that has ended
	ended     int
}

// look takes in the tags after a change. Only what an agent writes can end a round.
func (w *witness) look(tags image, byAgent bool) {
	status, response := tags.status(), tags.counter(config.Response)
	woke := working(status) && !working(w.status)
	if status != w.status {
		w.status = status
		w.emit(StatusChanged, Round{})
	}
	moved := response != w.shown
	w.shown = response
	switch {
	case !w.joined && working(status):
		w.joined, w.known = true, response
		w.emit(Joined, Round{Counter: response})
	case !w.joined:
		return
	case !byAgent, !moved && !woke:
	case status == handshake.NoAgent, response == 0 && !working(status):
		w.shown = w.known // cleared or half repaired; look again when the status is back
	case response != w.known:
		w.end(response, levelShown(w.levels, tags[config.Agreed]))
	case !w.open && working(status):
		w.emit(Repaired, Round{Counter: response, Outcome: levelShown(w.levels, tags[config.Agreed])})
	}
	w.follow(tags)
}

func (w *witness) end(response handshake.Counter, agreed protocol.Level) {
	answered := response == w.width.Next(w.known)
	if !w.open {
		w.round = Round{Counter: w.width.Next(w.known), Outcome: protocol.None}
	}
	if answered {
		w.round.Outcome = agreed
	}
	if answered || w.open {
		w.round.Answered = time.Now()
		w.last, w.ended = w.round, w.ended+1
	}
	w.known, w.open = response, false
	if answered {
		w.emit(Answered, w.round)
	} else {
		w.emit(Jumped, Round{Counter: response})
	}
}

// follow tracks the PLC's own tags.
func (w *witness) follow(tags image) {
	request := tags.counter(config.Request)
	asking := request == w.width.Next(w.known) && request != tags.counter(config.Response)
	wish, _ := w.levels.FromPLC(tags[config.Decision])
	switch {
	case asking && !w.open:
		w.open, w.withdrawn = true, false
		w.round = Round{Counter: request, Outcome: protocol.None, Asked: time.Now()}
		w.wish(Asked, wish)
	case asking && w.withdrawn:
		w.withdrawn = false
		w.wish(Asked, wish)
	case asking && wish != w.round.Wish:
		w.wish(Changed, wish)
	case w.open && !w.withdrawn && request != w.round.Counter:
		w.withdrawn, w.round.Wish = true, 0
		w.emit(Withdrawn, w.round)
	}
}

func (w *witness) wish(kind EventKind, level protocol.Level) {
	w.round.Wish, w.round.Wishes = level, w.round.Wishes.With(level)
	w.emit(kind, w.round)
}

func (w *witness) emit(kind EventKind, round Round) {
	if w.report != nil {
		w.report(Event{Kind: kind, At: time.Now(), Status: w.status, Round: round})
	}
}
