package poller

import (
	"fmt"
	"time"

	"chuckswap/config"
	"chuckswap/plc/handshake"
)

// lostAfter is how often one write is repeated before it counts as not taking hold.
const lostAfter = 3

// failures explains writes that do not get through. The handshake tries such a
// write at every poll, so a failure that has not come again is over.
type failures struct {
	lasts   time.Duration
	err     error
	at      time.Time
	written map[config.Tag]written
}

type written struct {
	value   config.Value
	round   uint64
	at      time.Time
	repeats int
}

func newFailures(poll time.Duration) failures {
	return failures{lasts: 2*poll + time.Second, written: map[config.Tag]written{}}
}

func (f *failures) refused(err error) { f.err, f.at = err, time.Now() }

func (f *failures) confirmed(step handshake.Step, round uint64) {
	w := written{value: step.Value, round: round, at: time.Now()}
	if last := f.written[step.Write]; last.value == w.value && last.round == round && w.at.Sub(last.at) < f.lasts {
		w.repeats = last.repeats + 1
	}
	if f.written[step.Write] = w; w.repeats >= lostAfter {
		f.refused(fmt.Errorf("the write of %s is accepted but does not take hold; check that the PLC's program does not write that tag too", step.Write))
	}
}

func (f *failures) current() error {
	if time.Since(f.at) < f.lasts {
		return f.err
	}
	return nil
}
