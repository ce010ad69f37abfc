package rig

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"chuckswap/firmware-sim/internal/controller"
)

// Machine moves wafers through a rig: side A measures and side B exposes.
type Machine struct {
	Stations [2]*controller.Station
	rig      *Rig
}

// NewMachine returns a machine with empty chucks.
func (r *Rig) NewMachine(recipe controller.Recipe) *Machine {
	return &Machine{rig: r, Stations: [2]*controller.Station{
		controller.NewStation(r.A.PLC, controller.Measure, recipe),
		controller.NewStation(r.B.PLC, controller.Expose, recipe),
	}}
}

// Load begins a cycle at both stations, and draws their jobs.
func (m *Machine) Load() [2]controller.Job {
	return [2]controller.Job{m.Stations[0].Load(), m.Stations[1].Load()}
}

// Run does both jobs side by side. It fails on a violation, and unless both
// PLCs then give the same full account of the wafers.
func (m *Machine) Run(ctx context.Context, jobs [2]controller.Job) (Result, error) {
	var rounds [2]controller.Round
	var failures [2]error
	var working sync.WaitGroup
	for i, side := range m.rig.Sides() {
		working.Go(func() {
			if rounds[i], failures[i] = m.Stations[i].Run(ctx, jobs[i]); failures[i] != nil {
				failures[i] = fmt.Errorf("%s: %w", side.Name, failures[i])
			}
		})
	}
	working.Wait()
	err := errors.Join(m.rig.Checker.Err(), failures[0], failures[1])
	if a, b := m.Stations[0].Ledger, m.Stations[1].Ledger; err == nil && (a != b || !a.Balanced()) {
		err = fmt.Errorf("the PLCs' accounts of the wafers do not match: %s has %v, and %s has %v", m.rig.A.Name, a, m.rig.B.Name, b)
	}
	return Result{rounds[0], rounds[1]}, err
}
