package bench

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"chuckswap/firmware-sim/internal/broker"
	"chuckswap/firmware-sim/internal/peers"
)

// warmUp is the number of rounds before the timing starts.
const warmUp = 20

// Race compares two pairs that took turns, round by round, so that both met the same noise.
type Race struct {
	Title  string `json:"title"`
	Target string `json:"target"`
	Heats  []Heat `json:"cases"`
}

// Heat is one kind of round in a Race.
type Heat struct {
	Kind     string  `json:"case"`
	Subject  Lane    `json:"subject"`
	Baseline Lane    `json:"baseline"`
	P50Ratio float64 `json:"p50_ratio"`
	P99Ratio float64 `json:"p99_ratio"`
}

// Lane is one pair's times in a Heat.
type Lane struct {
	Name string `json:"name"`
	Times
	Stages []Stage `json:"stages"`
}

// Stage is the median time of one step of a round.
type Stage struct {
	Name string  `json:"name"`
	P50  float64 `json:"p50_ms"`
}

const floorTarget = "p50 at most 1.25 times the floor's, p99 at most 2 times"

// AgainstFloor races agents against the floor on the embedded broker.
func AgainstFloor(ctx context.Context, o Options) (Race, error) {
	b, err := broker.Start()
	if err != nil {
		return Race{}, err
	}
	defer b.Close()
	return o.race(ctx, Race{Title: "Agents against the floor, on the embedded broker", Target: floorTarget},
		entry{"agents", false, []string{b.URL()}}, entry{"floor", true, []string{b.URL()}}, nil)
}

// OnMosquitto runs the races that need Mosquitto on the PATH.
func OnMosquitto(ctx context.Context, o Options) (races []Race, err error) {
	var urls []string
	var last *peers.Mosquitto
	for _, settings := range [][]string{nil, {peers.NoDelay}, {peers.NoDelay}, {peers.NoDelay}} {
		if last, err = peers.StartMosquitto(settings...); err != nil {
			return nil, err
		}
		defer last.Close()
		urls = append(urls, last.URL())
	}
	installed, tuned, spare, frozen := urls[0], urls[1], urls[2], urls[3]
	for _, plan := range []struct {
		Race
		subject, baseline entry
		before            func() error
	}{{
		Race{Title: "Agents against the floor, on Mosquitto with set_tcp_nodelay", Target: floorTarget},
		entry{"agents", false, []string{tuned}}, entry{"floor", true, []string{tuned}}, nil,
	}, {
		Race{Title: "Mosquitto as installed", Target: "at most 1.2 times the time with set_tcp_nodelay"},
		entry{"as installed", false, []string{installed}}, entry{"set_tcp_nodelay", false, []string{tuned}}, nil,
	}, {
		Race{Title: "One of two brokers frozen", Target: "p99 at most 1.2 times that with both alive"},
		entry{"one frozen", false, []string{frozen, tuned}}, entry{"both alive", false, []string{spare, tuned}}, last.Freeze,
	}} {
		race, err := o.race(ctx, plan.Race, plan.subject, plan.baseline, plan.before)
		if err != nil {
			return nil, err
		}
		races = append(races, race)
	}
	return races, nil
}

// race calls before, if there is one, between the warm-up and the timed rounds.
func (o Options) race(ctx context.Context, race Race, subject, baseline entry, before func() error) (_ Race, err error) {
	var runners []*runner
	for _, e := range []entry{subject, baseline} {
		r, err := o.enter(ctx, e)
		if err != nil {
			return race, err
		}
		defer func() { _ = r.close() }() // a floor that fails stops answering, which fails a round
		runners = append(runners, r)
	}

	rng := rand.New(rand.NewPCG(o.Seed, 0))
	if err := o.turns(ctx, "warm-up", runners, warmUp, rng); err != nil {
		return race, err
	}
	for _, r := range runners {
		clear(r.spans)
		clear(r.stages)
	}
	if before != nil {
		err = before()
	}
	if err := errors.Join(err, o.turns(ctx, race.Title, runners, o.Rounds, rng)); err != nil {
		return race, err
	}
	for _, k := range kinds {
		s, b := runners[0].lane(k), runners[1].lane(k)
		race.Heats = append(race.Heats, Heat{k.name, s, b, s.P50 / b.P50, s.P99 / b.P99})
	}
	return race, nil
}

// turns plays rounds of every kind, mixed, with the same sequence for each runner.
func (o Options) turns(ctx context.Context, title string, runners []*runner, rounds int, rng *rand.Rand) error {
	for round := range rounds {
		for _, k := range rng.Perm(len(kinds)) {
			first := rng.IntN(2)
			for _, r := range rng.Perm(len(runners)) {
				if err := runners[r].play(ctx, kinds[k], first, rng); err != nil {
					return err
				}
			}
		}
		o.progress(title, round+1, rounds)
	}
	return nil
}

func (r *runner) lane(k kind) Lane {
	lane := Lane{Name: r.name, Times: summarise(r.spans[k])}
	for i, name := range stageNames {
		spans := make([]time.Duration, len(r.stages[k]))
		for round, s := range r.stages[k] {
			spans[round] = s[i]
		}
		lane.Stages = append(lane.Stages, Stage{name, summarise(spans).P50})
	}
	return lane
}
