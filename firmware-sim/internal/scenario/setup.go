package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/config"
	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/rig"
	"chuckswap/firmware-sim/internal/uaserver"
)

const (
	maxBrokers  = 4
	defaultScan = 2 * time.Millisecond
)

var optionalTags = []string{string(config.PLCHeartbeat), string(config.AgentHeartbeat), string(config.PeerDecision)}

// setup is what a scenario asks of its rig. What is zero is left to the rig.
type setup struct {
	line    int
	levels  []string
	brokers int
	sides   [2]rig.SideOptions
}

func parseSetup(f field) setup {
	fields, _ := f.section("levels", "brokers", "concede", "counter", "profile", "tags", "scan", "peer_timeout", "plc_timeout")
	s := setup{line: f.line, levels: parseLevels(fields["levels"]), brokers: fields["brokers"].number(1, maxBrokers)}
	for i := range s.sides {
		side := &s.sides[i]
		get := func(key string) field { return fields[key].perSide()[i] }
		if choice := get("concede").choice("auto", "plc"); choice >= 0 {
			side.Concede = []config.Concede{config.ConcedeAuto, config.ConcedePLC}[choice]
		}
		for _, entry := range get("tags").list() {
			if choice := entry.choice(optionalTags...); choice >= 0 {
				side.Optional = append(side.Optional, config.Tag(optionalTags[choice]))
			}
		}
		if side.Concede == config.ConcedePLC {
			side.Stubborn, side.Optional = true, append(side.Optional, config.PeerDecision)
		}
		side.Counter, side.Profile = parseCounter(get("counter")), parseProfile(get("profile"))
		side.Scan = get("scan").duration(time.Millisecond, time.Second)
		side.PeerTimeout = get("peer_timeout").duration(100*time.Millisecond, 10*time.Minute)
		side.PLCTimeout = get("plc_timeout").duration(100*time.Millisecond, time.Minute)
	}
	return s
}

func parseLevels(f field) (names []string) {
	entries := f.list()
	if len(entries) > protocol.MaxLevels {
		f.fail(fmt.Sprintf("there are %d levels", len(entries)), fmt.Sprintf("keep it to %d", protocol.MaxLevels))
		entries = entries[:protocol.MaxLevels]
	}
	for _, entry := range entries {
		name := entry.text()
		if find(slices.Concat(names, []string{anyOutcome, voidOutcome}), name) >= 0 || name != rig.Printable(name) || strings.Contains(name, ",") {
			entry.fail(fmt.Sprintf("%.40q cannot name a level here", name), "list each once, as in [flush, swap]; any and void are taken")
		}
		names = append(names, name)
	}
	if names == nil {
		return controller.DefaultLevels().Names()
	}
	return names
}

func parseCounter(f field) uaserver.Type {
	names := []string{"SINT", "USINT", "INT", "UINT", "DINT", "UDINT", "LINT", "ULINT"}
	counter, err := uaserver.ParseCounter(f.text())
	if err != nil {
		f.choice(names...) // reports it, unless it is absent
	}
	return counter
}

func parseProfile(f field) controller.Profile {
	var names []string
	for _, p := range controller.Profiles {
		names = append(names, p.Name)
	}
	if i := f.choice(names...); i >= 0 {
		return controller.Profiles[i]
	}
	return controller.Profile{}
}

// apply returns the rig as the scenario wants it, or else why that cannot be had.
func (s setup) apply(o rig.Options) (_ rig.Options, obstacle string) {
	o.EmbeddedBrokers = max(s.brokers, 1)
	names := s.levels
	if installed := cmp.Or(o.A.Installed, o.B.Installed); installed != nil {
		names = installed.Levels.Names()
	}
	for i, side := range []*rig.SideOptions{&o.A, &o.B} {
		want := s.sides[i]
		if obstacle := s.obstacle(want, o, i); obstacle != "" {
			return o, "side " + sideNames[i] + " " + obstacle
		}
		if side.Installed == nil {
			side.Levels = controller.NamedLevels(names...)
		}
		if want.Profile.Name != "" {
			side.Profile = want.Profile
		}
		side.Concede, side.Stubborn, side.Optional, side.Counter = want.Concede, want.Stubborn, want.Optional, want.Counter
		side.PeerTimeout, side.PLCTimeout, side.Scan = want.PeerTimeout, want.PLCTimeout, cmp.Or(want.Scan, defaultScan)
	}
	return o, ""
}

func (s setup) obstacle(want rig.SideOptions, o rig.Options, side int) string {
	have := o.Side(side)
	if s.brokers != 0 && s.brokers != brokerCount(o, side) {
		return fmt.Sprintf("does not have exactly %d brokers", s.brokers)
	}
	if have.Installed == nil {
		return ""
	}
	for _, tag := range want.Optional {
		if have.Installed.PLC.Tags[tag] == "" && (have.PLC != rig.Simulated || o.AsInstalled) {
			return fmt.Sprintf("has no %s tag", tag)
		}
	}
	switch {
	case !inOrder(s.levels, have.Levels.Names()):
		return "does not have the levels " + strings.Join(s.levels, ", ")
	case have.PLC != rig.Simulated && (want.Profile.Name != "" || want.Scan != 0):
		return "is an outside PLC, whose profile and scan cannot be set"
	case o.AsInstalled && (differs(want.Concede, have.Concede) || differs(want.PeerTimeout, have.PeerTimeout) || differs(want.PLCTimeout, have.PLCTimeout)):
		return "has other settings in its config"
	}
	return ""
}

func differs[T comparable](want, have T) bool { return cmp.Or(want, have) != have }

// inOrder reports whether a table has all of some names, in their order.
func inOrder(names, table []string) bool {
	for _, name := range names {
		i := find(table, name)
		if i < 0 {
			return false
		}
		table = table[i+1:]
	}
	return true
}

func brokerCount(o rig.Options, side int) int {
	if o.AsInstalled {
		return len(o.Side(side).Installed.Brokers)
	}
	return cmp.Or(len(o.Brokers), o.EmbeddedBrokers)
}
