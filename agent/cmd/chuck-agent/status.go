package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"chuckswap/agent/internal/control"
	"chuckswap/agent/internal/report"
	"chuckswap/config"
)

type statusCommand struct {
	configFlag
	JSON  bool `help:"Print the report as JSON."`
	Ready bool `help:"Exit 1 unless the agent is ready."`
}

func (c statusCommand) Run(ctx context.Context) error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	reply, err := control.Ask(ctx, cfg.StateDir, control.Status)
	if err != nil {
		return err
	}
	if c.JSON {
		err = printJSON(reply.Report)
	} else {
		err = printStatus(reply.Report)
	}
	if err == nil && c.Ready && !reply.Report.Ready {
		return errors.New("the agent is not ready")
	}
	return err
}

func printStatus(r report.Report) error {
	fmt.Printf("%s\n\n", report.Plain(r.Reason))
	table := newTable()
	printPart := func(label string, p report.Part) {
		verdict := "ok"
		if !p.OK {
			verdict = "PROBLEM"
		}
		printRow(table, label, fmt.Sprintf("%s: %s (%s)", p.Name, verdict, p.Detail))
	}
	printRow(table, "agent", fmt.Sprintf("%s in pair %s: status %d (%s)", r.Name, r.Pair, r.Status, r.State))
	printPart("PLC", r.PLC)
	printPart("journal", r.Journal)
	for _, broker := range r.Brokers {
		printPart("broker", broker)
	}
	printPart("peer", r.Peer)
	if r.Open.Number > 0 {
		printRow(table, "open round", describeOpen(r.Open))
	}
	if len(r.Recent) > 0 {
		last := r.Recent[len(r.Recent)-1]
		printRow(table, "last round", fmt.Sprintf("%d: %s, %v ago", last.Number, cmp.Or(last.Outcome, "void"), r.Time.Sub(last.Ended).Round(time.Second)))
	}
	return table.Flush()
}

func describeOpen(open report.Open) string {
	ours, theirs := "our PLC has not asked", "the peer has not proposed"
	if open.Asked {
		ours = fmt.Sprintf("our PLC asked %.1fs ago (%s)", open.AgeSeconds, strings.Join(open.Wishes, ", then "))
	}
	if open.Withdrawn != "" {
		ours += ", withdrawn: " + open.Withdrawn
	}
	if len(open.Proposals) > 0 {
		theirs = "the peer proposed " + strings.Join(open.Proposals, ", then ")
	}
	return fmt.Sprintf("%d: %s; %s", open.Number, ours, theirs)
}
