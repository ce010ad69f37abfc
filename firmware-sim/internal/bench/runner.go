package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/config"
	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/rig"
)

// kind is a sort of round: what the PLC that is waiting and the one that comes second wish.
type kind struct {
	name          string
	first, second protocol.Level
}

var kinds = []kind{
	{"swap/swap", controller.Swap, controller.Swap},
	{"concession", controller.Flush, controller.Swap},
	// The protocol needs a second hop for this one: the flush goes over, and the concession comes back.
	{"concession by the waiting side", controller.Swap, controller.Flush},
}

// runner is one pair in a race.
type runner struct {
	name   string
	rig    *rig.Rig
	poll   time.Duration
	clocks [2]stageClock
	spans  map[kind][]time.Duration
	stages map[kind][]stages

	stopFloors context.CancelFunc
	floors     sync.WaitGroup
	floorErrs  [2]error
}

// entry describes a runner.
type entry struct {
	name    string
	floor   bool
	brokers []string
}

func (o Options) rigOptions(brokers ...string) rig.Options {
	options := rig.Options{Direct: true, Dir: o.Dir, Log: agentLog()}
	options.Poll = o.Poll
	options.Configure = func(c *config.Config) { c.Key = config.Secret("a benchmark signs its frames too") }
	for _, url := range brokers {
		options.Brokers = append(options.Brokers, config.Broker{URL: url})
	}
	return options
}

func (o Options) enter(ctx context.Context, e entry) (r *runner, err error) {
	options := o.rigOptions(e.brokers...)
	if e.floor {
		options.Agent = rig.Outside
	}
	r = &runner{name: e.name, poll: o.Poll, spans: map[kind][]time.Duration{}, stages: map[kind][]stages{}}
	if r.rig, err = rig.Start(ctx, options); err != nil {
		return nil, err
	}
	var floorCtx context.Context
	floorCtx, r.stopFloors = context.WithCancel(ctx)
	for i, side := range r.rig.Sides() {
		r.clocks[i].attach(side.Sim)
		if e.floor {
			r.floors.Go(func() { r.floorErrs[i] = runFloor(floorCtx, side.Config); r.stopFloors() })
		}
	}
	if err := patiently(floorCtx, r.rig.Ready); err != nil {
		return nil, errors.Join(err, r.close())
	}
	return r, nil
}

func (r *runner) close() error {
	r.stopFloors()
	r.floors.Wait()
	r.rig.Close()
	return errors.Join(r.floorErrs[:]...)
}

// play times one round, in which side first is already waiting.
func (r *runner) play(ctx context.Context, k kind, first int, rng *rand.Rand) error {
	sides := r.rig.Sides()
	if err := sides[first].Ask(k.first); err != nil {
		return err
	}
	// Time for that wish to cross, as it would have in a machine. The spin makes the
	// second request fall anywhere between two polls, which a timer's tick would not.
	if err := controller.Sleep(ctx, r.poll+9*time.Millisecond); err != nil {
		return err
	}
	for until := time.Now().Add(time.Duration(rng.Int64N(int64(r.poll)))); time.Now().Before(until); {
		continue
	}

	r.clocks[0].reset()
	r.clocks[1].reset()
	if err := sides[1-first].Ask(k.second); err != nil {
		return err
	}
	result, err := outcome(ctx, r.rig, min(k.first, k.second))
	if err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	r.spans[k] = append(r.spans[k], result.Took())
	rounds := [2]controller.Round{result.A, result.B}
	r.stages[k] = append(r.stages[k], split(rounds[1-first].Asked, result.Took(), &r.clocks[1-first], &r.clocks[first]))
	return nil
}

func outcome(ctx context.Context, r *rig.Rig, want protocol.Level) (result rig.Result, err error) {
	err = patiently(ctx, func(ctx context.Context) error {
		result, err = r.Outcome(ctx)
		return err
	})
	if err == nil && (result.A.Outcome != want || result.B.Outcome != want) {
		err = fmt.Errorf("the PLCs saw levels %d and %d in place of %d", result.A.Outcome, result.B.Outcome, want)
	}
	return result, err
}
