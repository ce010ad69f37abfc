package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"chuckswap/firmware-sim/internal/verify"
)

type verifyCommand struct {
	Levels int  `default:"2" placeholder:"N" help:"How many levels the parties can propose, 1 to 5 (default ${default})."`
	JSON   bool `help:"Print the report as JSON."`
}

func (c verifyCommand) Validate() error { return verify.CheckLevels(c.Levels) }

func (c verifyCommand) Run(ctx context.Context) error {
	shown := time.Now()
	report, err := verify.Run(ctx, c.Levels, func(doing string) {
		if time.Since(shown) >= time.Second {
			shown = time.Now()
			fmt.Fprintln(os.Stderr, doing)
		}
	})
	if err != nil {
		return err
	}
	if c.JSON {
		err = json.NewEncoder(os.Stdout).Encode(report)
	} else {
		_, err = fmt.Print(report)
	}
	if !report.Holds() {
		return errors.New("the protocol breaks a guarantee")
	}
	return err
}
