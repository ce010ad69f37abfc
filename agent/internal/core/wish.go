package core

import (
	"time"

	"chuckswap/plc/handshake"
)

// Read takes what the PLC has shown since the given time. For a lost
// connection that is the zero Reading, and the time of the last answer.
func (c *Core) Read(since time.Time, r handshake.Reading) {
	if c.plc.HasWish {
		c.blind = since
	}
	c.plc = r
	c.checkAgainstPLC()
	c.takeWish(since)
}

// takeWish opens the round that the PLC asks for, and only ever lowers it.
func (c *Core) takeWish(now time.Time) {
	if !c.restart.started {
		return
	}
	last, open := &c.state.Last, &c.state.Open
	if c.waitsFor(last.Number) && c.plc.HasWish && last.asked() && c.plc.Wish < min(last.Outcome, last.Wish()) {
		// The round is settled, but the PLC lowered before it could be told.
		last.Wishes = last.Wishes.With(c.plc.Wish)
		c.record(*last)
	}

	before := *open
	if c.waitsFor(open.Number) && c.plc.HasWish && c.plc.Wish < open.Wish() {
		open.Wishes = open.Wishes.With(c.plc.Wish)
	}
	if open.Wish() > 0 && (open.asked() || c.waitsFor(open.Number) && c.plc.Stopped) {
		open.Withdrawn = c.withdrawal(now)
	}
	if *open != before {
		c.changed = true
		if !before.asked() {
			open.Asked = now
		}
	}
}

// waitsFor reports whether the PLC has asked for a round and not been answered.
func (c *Core) waitsFor(round uint64) bool {
	return c.plc.Good && round > 0 &&
		c.plc.Request == c.plc.Width.Tag(round) && c.plc.Response == c.plc.Width.Tag(round-1)
}

// withdrawal says why the PLC no longer stands behind the open round, if so.
func (c *Core) withdrawal(now time.Time) Withdrawal {
	switch {
	case c.plc.Good && c.plc.Response != c.plc.Width.Tag(c.state.Last.Number):
		return Restarted
	case c.plc.Good && !c.waitsFor(c.state.Open.Number):
		return TakenBack
	case c.plc.Stopped:
		return Stopped
	case !c.plc.HasWish && !now.Before(c.blindUntil()):
		return Unreachable
	default:
		return ""
	}
}

// blindUntil is when a PLC that cannot be read counts as gone.
func (c *Core) blindUntil() time.Time { return c.blind.Add(c.settings.PLCTimeout) }

// unsure reports a wish that the PLC may have lowered while we could not look.
func (c *Core) unsure() bool {
	return c.state.Open.asked() && c.state.Open.Wish() > 0 && !c.plc.HasWish
}
