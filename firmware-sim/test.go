package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"chuckswap/firmware-sim/internal/rig"
	"chuckswap/firmware-sim/internal/scenario"
)

type testCommand struct {
	Scenarios  []string `arg:"" optional:"" name:"scenario" help:"A file, a folder, or a built-in scenario's name (default: all that are built in)."`
	Rig        string   `placeholder:"FILE" help:"Use the PLCs, agents and brokers that this file names."`
	WriteToPLC bool     `name:"write-to-plc" help:"Allow writes to the rig's outside PLCs. The machine may move."`
	List       bool     `help:"Check the files and list the scenarios; run nothing."`
	JUnit      string   `name:"junit" placeholder:"FILE" help:"Also write a JUnit XML report."`
	JSON       bool     `help:"Print the report as JSON."`
}

func (c *testCommand) Run(ctx context.Context, out io.Writer) error {
	scenarios, err := scenario.Find(c.Scenarios)
	var options rig.Options
	if c.Rig != "" {
		var rigErr error
		options, rigErr = scenario.LoadRig(c.Rig)
		err = errors.Join(err, rigErr)
	}
	if err != nil {
		return err
	}
	if c.List {
		return c.list(out, scenarios)
	}
	if endpoints := scenario.Writes(options); endpoints != nil && !c.WriteToPLC {
		return fmt.Errorf("this rig writes to %s: make the machine safe, then add --write-to-plc", strings.Join(endpoints, " and "))
	}
	junit := io.Discard
	if c.JUnit != "" {
		file, err := createReport(c.JUnit) // now, and not after a night's run
		if err != nil {
			return err
		}
		defer file.Close()
		junit = file
	}

	suite := scenario.Suite{
		Rig:      options,
		Done:     func(r scenario.Result) { fmt.Fprint(out, r) },
		Progress: func(at string) { fmt.Fprintln(os.Stderr, "...   "+at) },
	}
	if c.JSON {
		suite.Done = func(scenario.Result) {}
	}
	report := suite.Run(ctx, scenarios)
	return errors.Join(report.WriteJUnit(junit), c.conclude(out, report))
}

// createReport guards against "--junit *.yaml", which would overwrite the first scenario.
func createReport(path string) (*os.File, error) {
	if extension := strings.ToLower(filepath.Ext(path)); extension == ".yaml" || extension == ".yml" {
		return nil, fmt.Errorf("--junit would overwrite %q: name the report, as in --junit report.xml", path)
	}
	return os.Create(path)
}

func (c *testCommand) list(out io.Writer, scenarios []*scenario.Scenario) error {
	if c.JSON {
		return printJSON(out, scenarios)
	}
	for _, s := range scenarios {
		fmt.Fprintf(out, "%-26s %s\n", rig.Printable(s.Name), rig.Printable(s.About))
	}
	return nil
}

func (c *testCommand) conclude(out io.Writer, report scenario.Report) (err error) {
	if c.JSON {
		err = printJSON(out, report)
	} else {
		fmt.Fprintf(out, "\n%d passed, %d failed, %d skipped in %.1f s\n", report.Passed, report.Failed, report.Skipped, report.Seconds)
	}
	switch {
	case report.Failed > 0:
		return fmt.Errorf("%d of %d scenarios failed", report.Failed, len(report.Scenarios))
	case report.Passed == 0:
		return errors.New("this rig can stage none of the scenarios, so nothing was tested")
	}
	return err
}

func printJSON[Report any](out io.Writer, report Report) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(report)
}
