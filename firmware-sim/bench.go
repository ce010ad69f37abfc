package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/pprof"
	"time"

	"chuckswap/firmware-sim/internal/bench"
	"chuckswap/firmware-sim/internal/broker"
)

type benchCommand struct {
	Rounds      int           `placeholder:"N" help:"Rounds of each kind (default 1000); with --agent, in all (10000); with --pairs, of each pair (12)."`
	Poll        time.Duration `placeholder:"DURATION" help:"The agents' poll interval (default 1ms; with --pairs, 200ms)."`
	Brokers     string        `enum:"embedded,mosquitto,cluster" default:"embedded" help:"embedded; mosquitto, which adds the as-installed and frozen-broker races; or, with --pairs, a NATS cluster that loses a node."`
	Pairs       int           `placeholder:"N" xor:"mode" help:"Run N pairs at once through shared brokers."`
	Cycle       time.Duration `default:"5s" help:"With --pairs: the time between a pair's rounds."`
	PeerTimeout time.Duration `default:"10s" help:"With --pairs: the agents' peer_timeout, which sets the rate of heartbeats."`
	Agent       string        `placeholder:"FILE" xor:"mode" help:"Measure this chuck-agent as a process: memory, restart and idle CPU."`
	Dir         string        `type:"existingdir" placeholder:"FOLDER" help:"Put the journals here (default: the temporary folder). Use the disk that you want to measure."`
	Seed        uint64        `default:"1" help:"Seed of the rounds' order and timing."`
	CPUProfile  string        `name:"cpu-profile" placeholder:"FILE" help:"Write a CPU profile."`
	JSON        bool          `help:"Print the report as JSON."`
}

func (c *benchCommand) Validate() error {
	switch {
	case c.Rounds < 0 || c.Rounds > 1_000_000 || c.Pairs < 0 || c.Pairs > 2000:
		return errors.New("--rounds takes 1 to 1000000, and --pairs 1 to 2000")
	case c.Poll != 0 && (c.Poll < time.Millisecond || c.Poll > time.Second):
		return errors.New("--poll takes 1ms to 1s")
	case c.Cycle < time.Millisecond || c.Cycle > time.Minute || c.PeerTimeout < 100*time.Millisecond:
		return errors.New("--cycle takes 1ms to 1m, and --peer-timeout at least 100ms")
	case c.Brokers == bench.Cluster && c.Pairs == 0:
		return errors.New("--brokers cluster needs --pairs")
	case c.Brokers != bench.Embedded && c.Agent != "":
		return errors.New("--agent runs on the embedded broker only")
	default:
		return nil
	}
}

func (c *benchCommand) Run(ctx context.Context, out io.Writer) error {
	if c.CPUProfile != "" {
		file, err := os.Create(c.CPUProfile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	report, err := c.measure(ctx)
	switch {
	case err != nil && report.Fab == nil: // a fab's lost rounds are part of its report
		return err
	case c.JSON:
		return errors.Join(printJSON(out, report), err)
	default:
		return errors.Join(report.Print(out), err)
	}
}

func (c *benchCommand) measure(ctx context.Context) (report bench.Report, err error) {
	o := bench.Options{Rounds: 1000, Poll: time.Millisecond, Seed: c.Seed, Dir: c.Dir, Progress: os.Stderr, Cycle: c.Cycle, PeerTimeout: c.PeerTimeout}
	if c.Pairs > 0 {
		o.Rounds, o.Poll = 12, 200*time.Millisecond
	} else if c.Agent != "" {
		o.Rounds = 10_000
	}
	o.Rounds, o.Poll = cmp.Or(c.Rounds, o.Rounds), cmp.Or(c.Poll, o.Poll)

	switch report = bench.NewReport(o); {
	case c.Pairs > 0:
		report.Fab, err = bench.OfFab(ctx, o, c.Pairs, c.Brokers)
	case c.Agent != "":
		report.Process, err = bench.OfProcess(ctx, o, c.Agent)
	case c.Brokers == bench.Mosquitto:
		report.Races, err = bench.OnMosquitto(ctx, o)
	default:
		report.Races = make([]bench.Race, 1)
		report.Races[0], err = bench.AgainstFloor(ctx, o)
	}
	return report, err
}

// clusterNodeCommand is how bench starts the nodes of its cluster.
type clusterNodeCommand struct {
	Index  int   `arg:"" enum:"0,1,2"`
	Port   int   `arg:""`
	Routes []int `required:""`
}

func (c clusterNodeCommand) Run(ctx context.Context, out io.Writer) error {
	if c.Index >= len(c.Routes) {
		return errors.New("--routes needs a port for every node")
	}
	node, err := broker.StartNode(c.Index, c.Port, c.Routes)
	if err != nil {
		return err
	}
	defer node.Close()
	fmt.Fprintln(out, bench.NodeReady)
	<-ctx.Done()
	return nil
}
