package verify

import (
	"fmt"
	"strings"
)

// String returns the report for a terminal.
func (r Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "levels               %d\nstates               %d\nlongest queue        %d\n", r.Levels, r.States, r.LongestQueue)
	if r.ReducedStates > 0 {
		fmt.Fprintf(&b, "reduced states       %d\nreduced transitions  %d\n", r.ReducedStates, r.ReducedTransitions)
	}
	b.WriteString("\n")
	for _, c := range r.Checks {
		fmt.Fprintf(&b, "%-10s %s\n", c.Verdict, c.Property)
	}
	for _, c := range r.Checks {
		if c.Verdict == Violated {
			c.printTrace(&b)
		}
	}
	return b.String()
}

func (c Check) printTrace(b *strings.Builder) {
	kind := "A shortest"
	if c.Repeats > 0 {
		kind = "An endless"
	}
	fmt.Fprintf(b, "\n%s run against \"%s\":\n", kind, c.Property)
	for i, step := range c.Trace {
		fmt.Fprintf(b, "%4d  %s %s", i+1, step.Party, step.Action)
		if step.Sends != "" {
			fmt.Fprintf(b, " and sends %s", step.Sends)
		}
		b.WriteString("\n")
	}
	switch {
	case c.Repeats > 0:
		fmt.Fprintf(b, "      and the last %d steps can repeat for ever\n", c.Repeats)
	case c.Property == AgreementFollows:
		b.WriteString("      and an outcome is due, but nothing is on its way\n")
	case c.Property == NoDeadlock:
		b.WriteString("      and nothing can change any more\n")
	}
}
