package main

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"os"
	"strconv"
	"strings"
	"time"

	"chuckswap/agent/internal/journal"
	"chuckswap/config"
)

type historyCommand struct {
	configFlag
	JSON      bool   `xor:"format" help:"Print JSON."`
	CSV       bool   `xor:"format" help:"Print CSV."`
	Last      uint32 `placeholder:"N" help:"Only the newest N rounds that match."`
	From      uint64 `placeholder:"ROUND" help:"Only from this round on."`
	To        uint64 `placeholder:"ROUND" help:"Only up to this round."`
	Since     moment `placeholder:"WHEN" help:"Only rounds that ended since: 8h (ago), 2026-03-01, \"2026-03-01 22:00\" (local) or RFC 3339."`
	Until     moment `placeholder:"WHEN" help:"Only rounds that ended until then."`
	Outcome   string `placeholder:"LEVEL" help:"Only this outcome, by name."`
	Conceded  bool   `help:"Only rounds that this side conceded."`
	Overruled bool   `help:"Only rounds in which a late flush lost."`
	Void      bool   `help:"Only void rounds."`
}

// moment is a time as an operator would type it.
type moment struct{ at time.Time }

func (m *moment) UnmarshalText(text []byte) error {
	if ago, err := time.ParseDuration(string(text)); err == nil {
		m.at = time.Now().Add(-ago.Abs())
		return nil
	}
	for _, layout := range []string{time.RFC3339, time.DateTime, "2006-01-02 15:04", "2006-01-02T15:04", time.DateOnly} {
		if at, err := time.ParseInLocation(layout, string(text), time.Local); err == nil {
			m.at = at
			return nil
		}
	}
	return fmt.Errorf("%q is not a time; write 8h, 2026-03-01 or \"2026-03-01 22:00\"", text)
}

type rounds = iter.Seq2[journal.Row, error]

func (c historyCommand) Run() error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	outcome := c.Outcome
	for _, name := range cfg.Levels.Names() {
		if strings.EqualFold(name, outcome) {
			outcome = name
		}
	}
	history := journal.History(cfg.StateDir, journal.Filter{
		From: c.From, To: c.To, Since: c.Since.at, Until: c.Until.at, Outcome: outcome,
		Conceded: c.Conceded, Overruled: c.Overruled, Void: c.Void, Last: int(c.Last),
	})
	switch {
	case c.JSON:
		return historyAsJSON(history)
	case c.CSV:
		return historyAsCSV(history)
	default:
		return historyAsTable(history)
	}
}

func historyAsTable(history rounds) error {
	table, count := newTable(), 0
	for r, err := range history {
		if err != nil {
			return errors.Join(err, table.Flush())
		}
		if count++; count == 1 {
			printRow(table, "ROUND", "ASKED", "WAITED", "WISHES", "PEER", "OUTCOME", "NOTE")
		}
		printRow(table, strconv.FormatUint(r.Number, 10), r.Asked.Local().Format("2006-01-02 15:04:05.000"),
			r.Ended.Sub(r.Asked).Round(100*time.Microsecond).String(), cmp.Or(strings.Join(r.Wishes, ","), "-"),
			cmp.Or(strings.Join(r.Proposals, ","), "-"), cmp.Or(r.Outcome, "void"), note(r))
	}
	if count == 0 {
		fmt.Println("No rounds match.")
	}
	return table.Flush()
}

func note(r journal.Row) string {
	var notes []string
	if r.Conceded {
		notes = append(notes, "conceded")
	}
	if r.Overruled {
		notes = append(notes, "overruled")
	}
	if r.Withdrawn != "" {
		notes = append(notes, r.Withdrawn)
	}
	return strings.Join(notes, ", ")
}

// historyAsJSON writes one array, a round a line, without holding it all.
func historyAsJSON(history rounds) error {
	out, separator := bufio.NewWriter(os.Stdout), ""
	fmt.Fprint(out, "[")
	for r, err := range history {
		line, encodeErr := json.Marshal(r)
		if err := errors.Join(err, encodeErr); err != nil {
			return err
		}
		fmt.Fprintf(out, "%s\n%s", separator, line)
		separator = ","
	}
	fmt.Fprint(out, "\n]\n")
	return out.Flush()
}

func historyAsCSV(history rounds) error {
	out := csv.NewWriter(os.Stdout)
	// A failed Write is reported by Error.
	_ = out.Write([]string{"round", "asked", "ended", "wishes", "peer_proposals", "outcome", "conceded", "overruled", "void", "withdrawn"})
	for r, err := range history {
		if err != nil {
			return err
		}
		_ = out.Write([]string{
			strconv.FormatUint(r.Number, 10), r.Asked.Format(time.RFC3339Nano), r.Ended.Format(time.RFC3339Nano),
			noFormula(strings.Join(r.Wishes, "|")), noFormula(strings.Join(r.Proposals, "|")), noFormula(r.Outcome),
			strconv.FormatBool(r.Conceded), strconv.FormatBool(r.Overruled), strconv.FormatBool(r.Void), noFormula(r.Withdrawn),
		})
	}
	out.Flush()
	return out.Error()
}

// noFormula keeps a spreadsheet from running a cell.
func noFormula(cell string) string {
	if strings.IndexAny(cell, "=+-@\t\r") == 0 {
		return "'" + cell
	}
	return cell
}
