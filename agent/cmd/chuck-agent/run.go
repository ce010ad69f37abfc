package main

import (
	"context"
	"log/slog"
	"os"

	"chuckswap/agent"
	"chuckswap/config"
)

type runCommand struct {
	configFlag
	LogFormat string     `enum:"text,json" default:"text" help:"Log as text or json."`
	LogLevel  slog.Level `default:"info" placeholder:"LEVEL" help:"info (a line a round), warn or error."`
}

func (c runCommand) Run(ctx context.Context) error {
	cfg, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	options := &slog.HandlerOptions{Level: c.LogLevel}
	var handler slog.Handler = slog.NewTextHandler(os.Stderr, options)
	if c.LogFormat == "json" {
		handler = slog.NewJSONHandler(os.Stderr, options)
	}
	log := slog.New(handler)
	log.Info("starting", "version", buildVersion(), "config", c.Config)
	keepSmall()
	return agent.Run(ctx, cfg, log)
}
