package bench

import (
	"context"
	"errors"
	"math/rand/v2"
	"os/exec"
	"time"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/peers"
	"chuckswap/firmware-sim/internal/rig"
	"chuckswap/plc/handshake"
)

const (
	defaultPoll = 10 * time.Millisecond
	restarts    = 20
)

// Process is what a real chuck-agent process costs.
type Process struct {
	Early          Mark    `json:"after_a_tenth"`
	Late           Mark    `json:"at_the_end"`
	Restart        Times   `json:"restart"` // from the start of the process until status 1, with the history of the run
	IdleCPUPercent float64 `json:"idle_cpu_percent"`
	IdleMiB        float64 `json:"idle_resident_mib"`
}

// Mark is the state of the run after some rounds.
type Mark struct {
	Rounds      int     `json:"rounds"`
	ResidentMiB float64 `json:"resident_mib"`
	Round       Times   `json:"round"` // over the tenth of the run up to here; both PLCs ask at once
}

// processes is a rig whose agents are children of ours.
type processes struct {
	*rig.Rig
	command string
	agents  [2]*peers.Process
}

// OfProcess plays rounds through two processes of the given chuck-agent.
func OfProcess(ctx context.Context, o Options, command string) (*Process, error) {
	options := o.rigOptions()
	options.Agent = rig.Outside
	r, err := rig.Start(ctx, options)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	p := &processes{Rig: r, command: command}
	defer p.kill(0)
	defer p.kill(1)
	if err := errors.Join(p.start(0), p.start(1)); err != nil {
		return nil, err
	}

	var result Process
	if result.Early, result.Late, err = p.endure(ctx, o); err != nil {
		return nil, err
	}
	r.A.Config.PLC.Poll = defaultPoll
	if result.Restart, err = p.restart(ctx); err != nil {
		return nil, err
	}
	idle := min(time.Duration(o.Rounds)*10*time.Millisecond, 30*time.Second)
	before, beforeErr := usageOf(p.agents[0].PID())
	sleepErr := controller.Sleep(ctx, idle)
	after, afterErr := usageOf(p.agents[0].PID())
	result.IdleCPUPercent, result.IdleMiB = after.percent(before, idle), after.residentMiB
	return &result, errors.Join(beforeErr, sleepErr, afterErr)
}

func (p *processes) start(side int) error {
	file, err := p.Sides()[side].WriteConfig()
	if err == nil {
		p.agents[side], err = peers.Start(exec.Command(p.command, "run", "--config", file))
	}
	return err
}

func (p *processes) kill(side int) {
	if p.agents[side] != nil {
		p.agents[side].Kill()
	}
}

func (p *processes) endure(ctx context.Context, o Options) (early, late Mark, err error) {
	rng := rand.New(rand.NewPCG(o.Seed, 0))
	tenth := max(o.Rounds/10, 1)
	var spans []time.Duration
	for round := 1; round <= o.Rounds; round++ {
		result, err := playAtOnce(ctx, p.Rig, kinds[rng.IntN(len(kinds))])
		if err != nil {
			return early, late, err
		}
		spans = append(spans, result.Took())
		o.progress("chuck-agent processes", round, o.Rounds)
		if round != tenth && round != o.Rounds {
			continue
		}
		used, err := usageOf(p.agents[0].PID())
		if err != nil {
			return early, late, err
		}
		if late = (Mark{round, used.residentMiB, summarise(spans[round-tenth:])}); round == tenth {
			early = late
		}
	}
	return early, late, nil
}

func playAtOnce(ctx context.Context, r *rig.Rig, k kind) (rig.Result, error) {
	if err := errors.Join(r.A.Ask(k.first), r.B.Ask(k.second)); err != nil {
		return rig.Result{}, err
	}
	return outcome(ctx, r, min(k.first, k.second))
}

func (p *processes) restart(ctx context.Context) (Times, error) {
	var spans []time.Duration
	for range restarts {
		p.kill(0)
		p.A.Sim.Set(config.Status, config.Int(0)) // a killed agent leaves its 1 standing
		began := time.Now()
		err := errors.Join(p.start(0), patiently(ctx, func(ctx context.Context) error { return p.A.AwaitStatus(ctx, handshake.Ready) }))
		spans = append(spans, time.Since(began))
		if err == nil {
			_, err = playAtOnce(ctx, p.Rig, kinds[0])
		}
		if err != nil {
			return Times{}, err
		}
	}
	return summarise(spans), nil
}
