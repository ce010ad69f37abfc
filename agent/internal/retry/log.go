package retry

import (
	"log/slog"
	"strings"
	"time"
	"unicode"
)

const (
	summaryEvery = time.Minute
	forgetAfter  = 10 * time.Second // of health; a shorter break is the same fault, flapping
	maxFaults    = 16
)

// Log tells of a fault once, and then summarises its repeats. It serves one goroutine.
type Log struct {
	*slog.Logger
	faults  map[string]*fault
	told    bool      // the last line was about a fault
	healthy time.Time // since when; zero during a fault
}

type fault struct {
	logged  time.Time
	repeats int
}

// NewLog returns a Log whose first Mended is logged.
func NewLog(log *slog.Logger) *Log {
	return &Log{Logger: log, faults: map[string]*fault{}, told: true}
}

// Fault logs what went wrong, unless it did so a moment ago.
func (l *Log) Fault(message string, cause error) {
	if !l.healthy.IsZero() && time.Since(l.healthy) > forgetAfter || len(l.faults) > maxFaults {
		clear(l.faults)
	}
	l.healthy = time.Time{}
	key := message + strings.Map(dropDigits, cause.Error()) // ports and times differ between repeats
	f := l.faults[key]
	switch {
	case f == nil:
		l.Warn(message, "cause", cause.Error())
	case time.Since(f.logged) >= summaryEvery:
		l.Warn(message, "cause", cause.Error(), "repeats", f.repeats+1, "in", time.Since(f.logged).Round(time.Second))
	default:
		f.repeats++
		return
	}
	l.faults[key], l.told = &fault{logged: time.Now()}, true
}

// Mended logs the end of a fault that was logged.
func (l *Log) Mended(message string) {
	if l.healthy.IsZero() {
		l.healthy = time.Now()
	}
	if !l.told {
		return
	}
	l.told = false
	repeats := 0
	for _, f := range l.faults {
		repeats, f.repeats = repeats+f.repeats, 0
	}
	if repeats == 0 {
		l.Info(message)
		return
	}
	l.Info(message, "failures_not_logged", repeats)
}

func dropDigits(r rune) rune {
	if unicode.IsDigit(r) {
		return -1
	}
	return r
}
