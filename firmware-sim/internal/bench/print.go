package bench

import (
	"fmt"
	"io"
	"text/tabwriter"
)

// Print writes the report for people.
func (r Report) Print(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s; poll %g ms. Times are in ms, from the second request until both PLCs hold the outcome.\n", r.Machine, r.PollMS)
	for i, race := range r.Races {
		race.print(table)
		if i == 0 {
			race.printStages(table)
		}
	}
	if r.Process != nil {
		r.Process.print(table)
	}
	if r.Fab != nil {
		r.Fab.print(table)
	}
	return table.Flush()
}

func (t Times) cells() string {
	return fmt.Sprintf("%d\t%.2f\t%.2f\t%.2f", t.Count, t.P50, t.P99, t.Max)
}

func (r Race) print(out io.Writer) {
	fmt.Fprintf(out, "\n%s (target: %s)\n\t\trounds\tp50\tp99\tmax\n", r.Title, r.Target)
	for _, h := range r.Heats {
		fmt.Fprintf(out, "%s\t%s\t%s\n\t%s\t%s\n\tratio\t\t%.2f\t%.2f\t\n",
			h.Kind, h.Subject.Name, h.Subject.cells(), h.Baseline.Name, h.Baseline.cells(), h.P50Ratio, h.P99Ratio)
	}
}

func (r Race) printStages(out io.Writer) {
	fmt.Fprintf(out, "\nWhere the time goes (p50 of %s / %s)\n", r.Heats[0].Subject.Name, r.Heats[0].Baseline.Name)
	for _, h := range r.Heats {
		fmt.Fprintf(out, "\t%s", h.Kind)
	}
	for i, name := range stageNames {
		fmt.Fprintf(out, "\n%s", name)
		for _, h := range r.Heats {
			fmt.Fprintf(out, "\t%.2f / %.2f", h.Subject.Stages[i].P50, h.Baseline.Stages[i].P50)
		}
	}
	fmt.Fprintln(out)
}

func (p Process) print(out io.Writer) {
	fmt.Fprint(out, "\nOne chuck-agent process\n\tcount\tp50\tp99\tmax\tresident\n")
	for _, m := range []Mark{p.Early, p.Late} {
		fmt.Fprintf(out, "rounds up to %d\t%s\t%.1f MiB\n", m.Rounds, m.Round.cells(), m.ResidentMiB)
	}
	fmt.Fprintf(out, "restart after kill -9\t%s\t\n", p.Restart.cells())
	fmt.Fprintf(out, "Idle at a poll of %v: %.1f%% of a core, %.1f MiB\n", defaultPoll, p.IdleCPUPercent, p.IdleMiB)
}

func (f Fab) print(out io.Writer) {
	fmt.Fprintf(out, "\n%d pairs, brokers: %s\n\trounds\tp50\tp99\tmax\nsteady\t%s\n", f.Pairs, f.Brokers, f.Steady.cells())
	if f.AfterKill.Count > 0 {
		fmt.Fprintf(out, "with a node killed\t%s\n", f.AfterKill.cells())
	}
	fmt.Fprintf(out, "Lost %d, split %d.\nPer pair, with its simulated PLCs: %.2f%% of a core, %.1f MiB, %.1f frames a second of %.0f bytes.\n",
		f.Lost, f.Split, f.CPUPercent, f.ResidentMiB, f.FramesPerSecond, f.FrameBytes)
	if f.Brokers != Embedded {
		fmt.Fprintf(out, "Per pair, the brokers: %.3f%% of a core.\n", f.BrokerCPUPercent)
	}
}
