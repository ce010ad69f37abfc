package main

import (
	"context"
	"fmt"
	"time"

	"chuckswap/agent/internal/control"
	"chuckswap/agent/internal/report"
	"chuckswap/config"
)

// pairingWait is how long the command stays to see the pairing through.
const pairingWait = 2 * time.Second

type pairCommand struct {
	configFlag
	JSON bool `help:"Print the result as JSON."`
}

func (c pairCommand) Run(ctx context.Context) error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	reply, err := control.Ask(ctx, cfg.StateDir, control.Pair)
	if err != nil {
		return err
	}
	for end := time.Now().Add(pairingWait); reply.Changed && !reply.Report.Ready && time.Now().Before(end); {
		time.Sleep(20 * time.Millisecond)
		later, err := control.Ask(ctx, cfg.StateDir, control.Status)
		if err != nil {
			break // the consent is on disk all the same
		}
		reply.Report = later.Report
	}

	switch {
	case c.JSON:
		return printJSON(reply)
	case !reply.Changed:
		fmt.Println("Nothing changed: this agent is not halted for want of a new pairing.")
	case reply.Kept != "":
		fmt.Printf("The damaged journal is kept as %s, and a new one has taken its place.\n", reply.Kept)
	default:
		fmt.Println("The old pairing is ended. Any round that was in doubt is void.")
	}
	fmt.Println(report.Plain(reply.Report.Reason))
	return nil
}
