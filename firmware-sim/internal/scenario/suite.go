package scenario

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"chuckswap/firmware-sim/internal/rig"
)

const (
	sideBySide    = 6 // scenarios at once, when they share nothing; they mostly wait
	progressEvery = 5 * time.Second
)

// Suite runs scenarios on one kind of rig.
type Suite struct {
	Rig      rig.Options
	Done     func(Result) // called in the scenarios' order
	Progress func(string) // called now and then while the next result is awaited
}

// Run returns when every scenario has a result. Once ctx ends, the rest fail.
func (s Suite) Run(ctx context.Context, scenarios []*Scenario) (report Report) {
	start := time.Now()
	results := make([]chan Result, len(scenarios))
	for i := range results {
		results[i] = make(chan Result, 1)
	}
	where := make([]atomic.Pointer[string], len(scenarios))
	go func() {
		var running errgroup.Group
		running.SetLimit(s.limit())
		for i, scenario := range scenarios {
			running.Go(func() error {
				results[i] <- scenario.Run(ctx, s.Rig, func(at string) { where[i].Store(&at) })
				return nil
			})
		}
	}()
	for i, scenario := range scenarios {
		result := s.await(scenario, results[i], &where[i])
		report.Add(result)
		s.Done(result)
	}
	report.Seconds = time.Since(start).Round(time.Millisecond).Seconds()
	return report
}

func (s Suite) limit() int {
	if s.Rig.A.PLC != rig.Simulated || s.Rig.B.PLC != rig.Simulated || s.Rig.AsInstalled {
		return 1
	}
	return sideBySide
}

func (s Suite) await(scenario *Scenario, result <-chan Result, where *atomic.Pointer[string]) Result {
	for {
		select {
		case r := <-result:
			return r
		case <-time.After(progressEvery):
			if at := where.Load(); at != nil {
				s.Progress(fmt.Sprintf("%s: %s", rig.Printable(scenario.Name), *at))
			}
		}
	}
}
