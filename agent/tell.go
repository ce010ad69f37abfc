package agent

import (
	"context"
	"encoding/json"
	"log/slog"
	"strings"
	"time"

	"chuckswap/agent/internal/core"
	"chuckswap/agent/internal/journal"
	"chuckswap/agent/internal/report"
	"chuckswap/config"
	"chuckswap/plc/handshake"
)

// told is what the log last said of the session.
type told struct {
	beat     uint64
	cause    core.Cause
	standing string
}

// tell passes a step's results to people: the log, the status page, the metrics
// and the status topic. It runs after the effects, off the path to an outcome.
func (s *session) tell(now time.Time, effects core.Effects) {
	view := s.core.View(now)
	s.board.show(now, view)
	if commit := effects.Commit; commit != nil {
		for _, round := range commit.Rounds {
			s.tellRound(journal.NewRow(round, commit.Levels))
		}
	}
	if view.Cause == s.told.cause && effects.Tags.Beat == s.told.beat {
		return
	}
	s.told.cause, s.told.beat = view.Cause, effects.Tags.Beat
	s.systemd.feed(now)
	s.announce()

	// At a start, give the connections a moment before blaming any of them.
	settling := s.told.standing == "" && s.told.beat <= 2 && (view.Cause.Status() == handshake.PeerSilent || view.Cause == core.NotPaired)
	if standing := s.facts().Standing(); !settling && standing != s.told.standing {
		s.told.standing = standing
		level := slog.LevelWarn
		if view.Cause == "" {
			level = slog.LevelInfo
		}
		s.log.Log(context.Background(), level, view.Cause.Status().String(), "status", int(view.Cause.Status()), "reason", standing)
	}
}

func (s *session) tellRound(row journal.Row) {
	before, amended := s.board.add(row)
	if !amended {
		s.metrics.Ended(row)
	}
	details := []slog.Attr{
		slog.Uint64("round", row.Number), slog.String("outcome", row.Outcome),
		slog.String("wishes", strings.Join(row.Wishes, ",")), slog.String("peer_proposals", strings.Join(row.Proposals, ",")),
		slog.Duration("waited", row.Ended.Sub(row.Asked).Round(time.Microsecond)),
	}
	if row.Withdrawn != "" {
		details = append(details, slog.String("withdrawn", row.Withdrawn))
	}
	switch ctx := context.Background(); {
	case row.Void:
		s.log.LogAttrs(ctx, slog.LevelWarn, "round void: a new pairing skips it", details...)
	case row.Overruled && !before.Overruled:
		s.metrics.Overruled()
		s.log.LogAttrs(ctx, slog.LevelWarn, "round overruled: this side lowered after the higher level was settled", details...)
	case row.Conceded && !amended:
		s.log.LogAttrs(ctx, slog.LevelInfo, "round conceded", details...)
	case !amended:
		s.log.LogAttrs(ctx, slog.LevelInfo, "round agreed", details...)
	}
}

// announcement is the retained message on the status topic.
type announcement struct {
	Pair   string           `json:"pair"`
	Name   string           `json:"name"`
	Online bool             `json:"online"`
	Status handshake.Status `json:"status"`
	State  string           `json:"state"`
	Reason string           `json:"reason,omitempty"`
}

func (n announcement) encode() []byte {
	n.State = n.Status.String()
	payload, _ := json.Marshal(n) // strings and numbers cannot fail
	return payload
}

func gone(cfg *config.Config) []byte {
	return announcement{Pair: cfg.Pair, Name: cfg.Name, Reason: "The agent has stopped, or lost this broker."}.encode()
}

func (a *agent) announce() {
	r := report.New(a.facts())
	n := announcement{Pair: r.Pair, Name: r.Name, Online: true, Status: r.Status}
	if !r.Ready {
		n.Reason = r.Reason // that of a ready agent changes with every round
	}
	a.brokers.Announce(n.encode())
}
