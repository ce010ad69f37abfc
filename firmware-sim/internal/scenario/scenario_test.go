package scenario_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/rig"
	"chuckswap/firmware-sim/internal/scenario"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func save(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "case.yaml")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func play(t *testing.T, o rig.Options, text string) scenario.Result {
	t.Helper()
	s, err := scenario.Load(save(t, text))
	must(t, err)
	return s.Run(t.Context(), o, func(string) {})
}

func expect(t *testing.T, got scenario.Result, verdict scenario.Verdict, line int, message string) {
	t.Helper()
	if got.Verdict != verdict || got.Line != line || !strings.Contains(got.Message, message) {
		t.Errorf("want %s at line %d with %q, got:\n%s", verdict, line, message, got)
	}
}

func TestBuiltInScenariosPass(t *testing.T) {
	t.Parallel()
	all, err := scenario.BuiltIn()
	must(t, err)
	report := scenario.Suite{Progress: func(string) {}, Done: func(r scenario.Result) {
		if r.Verdict != scenario.Passed || r.Rounds == 0 {
			t.Error(r)
		}
	}}.Run(t.Context(), all)
	if report.Passed < 15 {
		t.Errorf("only %d passed", report.Passed)
	}
}

func TestAWrongExpectationFails(t *testing.T) {
	t.Parallel()
	const flushed = "  - ask: flush\n"
	for message, steps := range map[string]string{
		"measure: round 1 ended in flush, not swap": flushed + "  - expect_outcome: swap",
		"measure: round 1 ended in flush, not void": flushed + "  - expect_outcome: void",
		"expose: round 1 was not overruled":         flushed + "  - {expect_outcome: flush, overruled: b}",
		"not 4 (fault): 50ms have passed":           flushed + "  - {expect_status: 4, within: 50ms}",
		"not swap: 50ms have passed":                flushed + "  - {expect_peer_decision: swap, within: 50ms}",
		"expose: round 1 ended in flush":            flushed + "  - {expect_silence: b, for: 1h}",
		"measure: no outcome, with status":          "  - ask: {a: flush}\n  - {expect_outcome: any, within: 50ms}",
	} {
		got := play(t, rig.Options{}, "setup: {tags: peer_decision}\nsteps:\n"+steps)
		expect(t, got, scenario.Failed, 4, message)
		if !strings.Contains(got.Timeline, "| expose") || !strings.Contains(got.Timeline, "round 1: asks for flush") {
			t.Errorf("timeline:\n%s", got.Timeline)
		}
	}
}

// The scenario expects nothing and would wait for an hour: the checker alone must end it.
func TestAnAgentThatWritesAWrongOutcomeFails(t *testing.T) {
	t.Parallel()
	o := rig.Options{B: rig.SideOptions{Configure: func(cfg *config.Config) {
		cfg.Levels = controller.DefaultLevels()
		cfg.Levels[0].ToPLC, cfg.Levels[1].ToPLC = cfg.Levels[1].ToPLC, cfg.Levels[0].ToPLC
	}}}
	got := play(t, o, "steps:\n  - ask: flush\n  - wait: 1h")
	if got.Verdict != scenario.Failed || !strings.Contains(got.Message, "round 1: expose was given swap, but") {
		t.Errorf("got %s", got)
	}
}

func TestWhatCannotBeStagedIsSkipped(t *testing.T) {
	t.Parallel()
	installed := func(name string) *rig.Installed {
		return &rig.Installed{Config: &config.Config{Name: name, Levels: controller.DefaultLevels(), Brokers: make([]config.Broker, 1)}}
	}
	plant := rig.Options{
		AsInstalled: true,
		A:           rig.SideOptions{PLC: rig.Driven, Agent: rig.Outside, Installed: installed("left")},
		B:           rig.SideOptions{PLC: rig.Observed, Agent: rig.Outside, Installed: installed("right")},
	}
	for step, reason := range map[string]string{
		"ask: swap":         "side b is only observed",
		"restart_plc: a":    "side a is an outside PLC",
		"kill_agent: b":     "side b has no agent that the bench can kill",
		"stop_agent: a":     "side a has an outside agent",
		"cut: a.plc":        "side a runs as installed",
		"restart_broker: 1": "the brokers are outside",
	} {
		expect(t, play(t, plant, "steps:\n  - wait: 1h\n  - "+step), scenario.Skipped, 3, reason)
	}
	for setup, reason := range map[string]string{
		"levels: [flush, slow, swap]": "does not have the levels",
		"levels: [swap, flush]":       "does not have the levels",
		"tags: plc_heartbeat":         "has no plc_heartbeat tag",
		"profile: twincat":            "profile and scan cannot be set",
		"peer_timeout: 9s":            "other settings",
		"brokers: 2":                  "exactly 2 brokers",
	} {
		expect(t, play(t, plant, "setup: {"+setup+"}\nsteps: [wait: 1h]"), scenario.Skipped, 1, reason)
	}
}
