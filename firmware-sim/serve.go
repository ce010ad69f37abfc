package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/gopcua/opcua/ua"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/rig"
	"chuckswap/firmware-sim/internal/uaserver"
)

var securityModes = map[string]ua.MessageSecurityMode{
	"none": ua.MessageSecurityModeNone, "sign": ua.MessageSecurityModeSign, "sign-and-encrypt": ua.MessageSecurityModeSignAndEncrypt,
}

type serveCommand struct {
	Listen      string        `placeholder:"HOST:PORT" help:"Where to listen (default 127.0.0.1:4840, or the config's endpoint if that is on loopback). A bare :PORT is on loopback too."`
	Config      string        `short:"c" placeholder:"FILE" help:"Serve the tags, levels and security mode that this agent's config expects."`
	Profile     string        `default:"generic" help:"The server to imitate: generic, s7-1500, twincat or codesys."`
	Security    []string      `enum:"none,sign,sign-and-encrypt" placeholder:"MODE" help:"The modes to offer: none (default), sign, sign-and-encrypt."`
	Certificate string        `placeholder:"FILE" help:"Keep the server's certificate and key in this PEM file, made if missing (default: new at each start)."`
	Role        string        `default:"measure" enum:"measure,expose" help:"The station that this PLC runs: measure or expose."`
	Scan        time.Duration `default:"10ms" help:"The scan period."`
	Work        time.Duration `default:"1s" help:"The mean time spent on a wafer."`
	Damage      float64       `default:"0.1" help:"The share of wafers found damaged, from 0 to 1."`
	Seed        uint64        `default:"1" help:"Picks the timing and the damaged wafers."`
	Rounds      int           `placeholder:"N" help:"Exit after this many rounds (default: never)."`
	Idle        bool          `help:"Run no program, so that a client can write decision and request."`
}

func (c *serveCommand) Validate() error {
	switch {
	case c.Scan < time.Millisecond || c.Scan > time.Second:
		return errors.New("--scan must be from 1ms to 1s")
	case c.Work < 0 || c.Work > time.Hour:
		return errors.New("--work must be from 0s to 1h")
	case c.Damage < 0 || c.Damage > 1 || math.IsNaN(c.Damage):
		return errors.New("--damage must be from 0 to 1")
	case c.Rounds < 0 || c.Rounds > 0 && c.Idle:
		return errors.New("--rounds must be at least 1, and does not go with --idle")
	}
	if _, _, err := net.SplitHostPort(c.Listen); err != nil && c.Listen != "" {
		return errors.New("--listen takes HOST:PORT, such as 127.0.0.1:4840")
	}
	_, err := controller.FindProfile(c.Profile)
	return err
}

func (c *serveCommand) Run(ctx context.Context, out io.Writer) error {
	options, err := c.options()
	if err != nil {
		return err
	}
	plc, err := controller.Simulate(options)
	if err != nil {
		return err
	}
	defer plc.Close()
	if c.Idle {
		plc.Stop()
	}
	describePLC(out, plc, options)
	if c.Idle {
		<-ctx.Done()
		return nil
	}
	return c.work(ctx, out, plc)
}

func (c *serveCommand) options() (o controller.Options, err error) {
	o.Profile, _ = controller.FindProfile(c.Profile) // Validate has seen it
	o.Scan, o.Listen = c.Scan, c.Listen
	o.Tags = o.Profile.Tags(config.PLCHeartbeat, config.AgentHeartbeat, config.PeerDecision)
	o.Concede = true // it follows peer_decision, if an agent writes that
	modes := c.Security
	if c.Config != "" {
		cfg, err := config.Load(c.Config)
		if err != nil {
			return o, err
		}
		o.Tags, o.Levels = cfg.PLC.Tags, cfg.Levels
		if modes == nil {
			modes = []string{cfg.PLC.Security.Mode.String()}
		}
		if o.Listen == "" {
			if o.Listen, err = rig.LoopbackAddress(cfg.PLC.Endpoint); err != nil {
				return o, err
			}
		}
	}
	host, port, _ := net.SplitHostPort(o.Listen)
	o.Listen = net.JoinHostPort(cmp.Or(host, "127.0.0.1"), cmp.Or(port, "4840"))
	o.Security, err = c.security(modes)
	return o, err
}

func (c *serveCommand) security(modes []string) (s uaserver.Security, err error) {
	for _, name := range slices.Compact(slices.Sorted(slices.Values(modes))) {
		s.Modes = append(s.Modes, securityModes[name])
	}
	switch {
	case c.Certificate != "":
		s.Identity, err = uaserver.KeepIdentity(c.Certificate)
	case slices.ContainsFunc(modes, func(name string) bool { return name != "none" }):
		s.Identity, err = uaserver.NewIdentity()
	}
	return s, err
}

func describePLC(out io.Writer, plc *controller.Simulated, o controller.Options) {
	fmt.Fprintf(out, "Serving a simulated PLC (profile %s) at %s\n", o.Profile.Name, plc.Endpoint())
	if _, err := rig.LoopbackAddress(plc.Endpoint()); err != nil {
		fmt.Fprintln(out, "Warning: there is no login, so anyone who can reach that address can write the tags.")
	}
	if identity := o.Security.Identity; identity != nil {
		fmt.Fprintf(out, "server_fingerprint: %s\n", identity.Fingerprint())
	}
	fmt.Fprintln(out, "\ntags:")
	for _, v := range plc.Variables() {
		fmt.Fprintf(out, "  %-16s '%s'  # %s\n", v.Tag+":", strings.ReplaceAll(v.NodeID, "'", "''"), v.Type)
	}
	fmt.Fprintln(out, "levels:")
	for i, level := range plc.Levels() {
		from := make([]string, len(level.FromPLC))
		for j, v := range level.FromPLC {
			from[j] = v.String()
		}
		fmt.Fprintf(out, "  - {level: %d, name: %s, from_plc: [%s], to_plc: %v}\n", i, level.Name, strings.Join(from, ", "), level.ToPLC)
	}
	fmt.Fprintln(out, "\nWaiting for an agent. Ctrl-C ends it.")
}

func (c *serveCommand) work(ctx context.Context, out io.Writer, plc *controller.Simulated) error {
	role := controller.Measure
	if c.Role == controller.Expose.String() {
		role = controller.Expose
	}
	station := controller.NewStation(plc.PLC, role, controller.Recipe{Seed: c.Seed, Work: c.Work, Damage: c.Damage})
	for n := 1; c.Rounds == 0 || n <= c.Rounds; n++ {
		job := station.Load()
		wafer := station.Wafer()
		round, err := station.Run(ctx, job) // like a real one, it waits for as long as it takes
		if ctx.Err() != nil {
			break
		}
		if err != nil {
			return err
		}
		outcome := "void"
		if !round.Void() {
			outcome = rig.LevelName(plc.Levels(), round.Outcome)
		}
		fmt.Fprintf(out, "%s  round %-5d %-13s asked for %-6s outcome %-6s after %s\n", round.Answered.Format(time.TimeOnly),
			round.Counter, waferName(wafer), rig.LevelName(plc.Levels(), job.Wish), outcome, milliseconds(round.Answered.Sub(round.Asked)))
	}
	fmt.Fprintf(out, "Wafers: %v\n", station.Ledger)
	return nil
}
