package main

import (
	"encoding/json"
	"testing"

	"chuckswap/firmware-sim/internal/bench"
)

// Only that it runs and adds up: speed is no matter for a test.
func TestBenchTimesAgentsBesideTheFloor(t *testing.T) {
	t.Parallel()
	var report bench.Report
	if err := json.Unmarshal([]byte(simulator(t, 0, "bench", "--rounds", "1", "--json")), &report); err != nil {
		t.Fatal(err)
	}
	if len(report.Races) != 1 || len(report.Races[0].Heats) != 3 {
		t.Fatalf("got %+v", report)
	}
	for _, heat := range report.Races[0].Heats {
		for _, lane := range []bench.Lane{heat.Subject, heat.Baseline} {
			var stages float64
			for _, stage := range lane.Stages {
				stages += stage.P50
			}
			if lane.Count != 1 || lane.P50 <= 0 || stages < lane.P50-0.01 || stages > lane.P50+0.01 {
				t.Errorf("%s: the stages of %+v add up to %v", heat.Kind, lane, stages)
			}
		}
	}
	simulator(t, 2, "bench", "--brokers", "cluster")
}
