package main

import (
	"context"
	"errors"

	"chuckswap/agent/internal/doctor"
)

type doctorCommand struct {
	configFlag
	JSON bool `help:"Print the report as JSON."`
}

func (c doctorCommand) Run(ctx context.Context) error {
	result := doctor.Examine(ctx, c.Config)
	var err error
	if c.JSON {
		err = printJSON(result)
	} else {
		table := newTable()
		for _, check := range result.Checks {
			printRow(table, string(check.Verdict), check.Name, check.Detail)
		}
		err = table.Flush()
	}
	if err == nil && !result.OK {
		return errors.New("some checks failed")
	}
	return err
}
