package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"golang.org/x/sync/errgroup"

	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/rig"
)

// Fab is the result of many pairs on shared brokers.
type Fab struct {
	Pairs   int    `json:"pairs"`
	Brokers string `json:"brokers"`
	Lost    int    `json:"lost"`  // rounds with no outcome, or the wrong one
	Split   int    `json:"split"` // pairs that broke a guarantee

	Steady    Times `json:"steady"`
	AfterKill Times `json:"after_kill,omitzero"` // the second half, on a cluster that has lost a node

	// Per pair, while steady. The pair's simulated PLCs are counted in.
	CPUPercent       float64 `json:"cpu_percent_per_pair"`
	ResidentMiB      float64 `json:"resident_mib_per_pair"`
	BrokerCPUPercent float64 `json:"broker_cpu_percent_per_pair,omitzero"`
	FramesPerSecond  float64 `json:"frames_per_second_per_pair"` // copies included
	FrameBytes       float64 `json:"frame_bytes"`
}

type fab struct {
	Options
	Fab
	brokers shared
	rigs    []*rig.Rig

	mu       sync.Mutex
	failures []error
}

// OfFab runs pairs side by side. On a cluster, it kills a node half way.
func OfFab(ctx context.Context, o Options, pairs int, brokers string) (_ *Fab, err error) {
	f := &fab{Options: o, Fab: Fab{Pairs: pairs, Brokers: brokers}, rigs: make([]*rig.Rig, pairs)}
	if f.brokers, err = share(brokers); err != nil {
		return nil, err
	}
	defer f.brokers.close()
	empty, err := usageOf(os.Getpid())
	if err != nil {
		return nil, err
	}
	defer f.close()
	if err := f.start(ctx); err != nil {
		return nil, err
	}

	rounds := o.Rounds
	if brokers == Cluster {
		rounds = (rounds + 1) / 2
	}
	if err := f.measure(ctx, rounds, empty); err != nil {
		return nil, err
	}
	if brokers == Cluster {
		kill := time.AfterFunc(f.Cycle, f.brokers.processes[0].Kill)
		defer kill.Stop()
		f.AfterKill = summarise(f.play(ctx, "with a node killed", max(rounds, 3), 1))
	}
	for _, r := range f.rigs {
		if r.Checker.Err() != nil {
			f.Split++
		}
	}
	return &f.Fab, errors.Join(ctx.Err(), errors.Join(f.failures...))
}

func (f *fab) start(ctx context.Context) error {
	fmt.Fprintf(f.Progress, "starting %d pairs\n", f.Pairs)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(8)
	for i := range f.rigs {
		group.Go(func() (err error) {
			options := f.rigOptions(f.brokers.forPair(i)...)
			options.Pair, options.PeerTimeout = fmt.Sprint("tool-", i), f.PeerTimeout
			if f.rigs[i], err = rig.Start(ctx, options); err != nil {
				return err
			}
			return patiently(ctx, f.rigs[i].Ready)
		})
	}
	return group.Wait()
}

func (f *fab) close() {
	var closing sync.WaitGroup
	for _, r := range f.rigs {
		if r != nil {
			closing.Go(r.Close)
		}
	}
	closing.Wait()
}

func (f *fab) measure(ctx context.Context, rounds int, empty usage) error {
	// One pair's frames stand for all: listening to every pair would add to the load.
	var frames, bytes atomic.Int64
	tap := paho.NewClient(paho.NewClientOptions().AddBroker(f.brokers.urls[0]).SetAutoReconnect(false))
	defer tap.Disconnect(0)
	if err := errors.Join(paho.WaitTokenTimeout(tap.Connect(), patience), paho.WaitTokenTimeout(
		tap.Subscribe("chuckswap/tool-0/+/frames", 0, func(_ paho.Client, m paho.Message) {
			frames.Add(1)
			bytes.Add(int64(len(m.Payload())))
		}), patience)); err != nil {
		return err
	}

	var errs [4]error
	var ours, theirs [2]usage
	began := time.Now()
	ours[0], errs[0] = usageOf(os.Getpid())
	theirs[0], errs[1] = usageOf(f.brokers.pids()...)
	f.Steady = summarise(f.play(ctx, "steady", rounds, 0))
	ours[1], errs[2] = usageOf(os.Getpid())
	theirs[1], errs[3] = usageOf(f.brokers.pids()...)
	span, pairs := time.Since(began), float64(f.Pairs)

	f.CPUPercent, f.BrokerCPUPercent = ours[1].percent(ours[0], span)/pairs, theirs[1].percent(theirs[0], span)/pairs
	f.ResidentMiB = (ours[1].residentMiB - empty.residentMiB) / pairs
	f.FramesPerSecond, f.FrameBytes = float64(frames.Load())/span.Seconds(), float64(bytes.Load())/float64(max(frames.Load(), 1))
	return errors.Join(errs[:]...)
}

// play has every pair play one round in each cycle, at a random point of it.
func (f *fab) play(ctx context.Context, title string, rounds int, phase uint64) []time.Duration {
	fmt.Fprintf(f.Progress, "%s: %d rounds a pair, one every %v\n", title, rounds, f.Cycle)
	spans := make([][]time.Duration, f.Pairs)
	began := time.Now()
	var pairs sync.WaitGroup
	for i, r := range f.rigs {
		pairs.Go(func() {
			rng := rand.New(rand.NewPCG(f.Seed+phase, uint64(i)))
			for round := range rounds {
				due := began.Add(time.Duration(round)*f.Cycle + time.Duration(rng.Int64N(int64(f.Cycle))))
				if controller.Sleep(ctx, time.Until(due)) != nil {
					return
				}
				result, err := playAtOnce(ctx, r, kinds[rng.IntN(len(kinds))])
				if err != nil {
					f.lose(fmt.Errorf("pair %d: %w", i, err))
					return
				}
				spans[i] = append(spans[i], result.Took())
			}
		})
	}
	pairs.Wait()
	return slices.Concat(spans...)
}

func (f *fab) lose(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.Lost++; f.Lost <= 3 {
		f.failures = append(f.failures, err)
	}
}
