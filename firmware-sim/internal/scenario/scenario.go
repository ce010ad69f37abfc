// Package scenario reads scenario and rig files, and plays the one on the other.
package scenario

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/rig"
)

const defaultWithin = 20 * time.Second

// Scenario is one file's worth of steps.
type Scenario struct {
	Name  string `json:"name"` // the file's, without its extension
	File  string `json:"file"`
	About string `json:"about"`
	setup setup
	steps []step
}

type step struct {
	line   int
	text   string
	within time.Duration
	action
}

// action is what a step does.
type action struct {
	needs []need
	parts []func(context.Context, *run) error
}

// need says why a rig cannot stage something, or returns "" if it can.
type need func(rig.Options) string

// Load reads a scenario file. The error is a config.Mistakes.
func Load(path string) (*Scenario, error) {
	top, err := config.ReadYAML(path)
	if err != nil {
		return nil, err
	}
	return parse(path, top)
}

func parse(file string, top *yaml.Node) (*Scenario, error) {
	report := &report{file: file}
	root := field{report, "", top.Line, top}
	fields, ok := root.section("about", "setup", "steps")
	s := &Scenario{
		Name: strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)), File: file,
		About: strings.Join(strings.Fields(fields["about"].text()), " "), setup: parseSetup(fields["setup"]),
	}
	if ok && !fields["steps"].present() {
		root.fail("there are no steps", "add a list under steps:, such as - ask: swap")
	}
	for _, f := range fields["steps"].list() {
		s.steps = append(s.steps, s.setup.parseStep(f))
	}
	return s, report.err()
}

// arguments are what a verb has to go on.
type arguments struct {
	field                  // the verb's own value
	more  map[string]field // the keys beside it
	setup setup
}

func (s setup) parseStep(f field) step {
	verbNames := slices.Sorted(maps.Keys(verbs))
	fields, ok := f.section(append(verbNames, "within", "for", "seed", "overruled")...)
	named := slices.DeleteFunc(verbNames, func(name string) bool { return !fields[name].present() })
	if len(named) != 1 {
		if ok {
			f.fail(fmt.Sprintf("a step does one thing, and this one does %d", len(named)), "begin each step with a dash, as in - ask: swap")
		}
		return step{}
	}
	verb := verbs[named[0]]
	for key, other := range fields {
		if key != named[0] && !slices.Contains(verb.takes, key) {
			other.fail(named[0]+" takes no "+key, "remove it")
		}
	}
	return step{
		line: f.line, text: oneLine(f.node), within: cmp.Or(fields["within"].duration(time.Millisecond, maxDuration), defaultWithin),
		action: verb.parse(arguments{fields[named[0]], fields, s}),
	}
}

// oneLine spells a step for the timeline.
func oneLine(step *yaml.Node) string {
	text := flow(step)
	return rig.Printable(fmt.Sprintf("%.120s", text[1:len(text)-1]))
}

func flow(n *yaml.Node) string {
	var parts []string
	switch n.Kind {
	case yaml.MappingNode:
		for pair := range slices.Chunk(n.Content, 2) {
			parts = append(parts, flow(pair[0])+": "+flow(pair[1]))
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case yaml.SequenceNode:
		for _, entry := range n.Content {
			parts = append(parts, flow(entry))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	default:
		return n.Value
	}
}
