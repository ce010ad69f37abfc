package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"chuckswap/agent/protocol"
)

// Step is one line of a trace.
type Step struct {
	Party  string `json:"party"`
	Action string `json:"action"`
	Sends  string `json:"sends,omitempty"`
}

// searchLimit keeps a search within the memory that the space leaves over.
const searchLimit = 4_000_000

type position struct {
	state  stateID
	memory memory
}

// search returns a shortest run from start that violates o.
func search(ctx context.Context, g graph, start stateID, o observer) (run []edge, found bool, err error) {
	type visit struct {
		position
		parent int
		by     label
	}
	visits := []visit{{position: position{state: start}}}
	seen := map[position]bool{visits[0].position: true}
	runTo := func(i int) (run []edge) {
		for ; i > 0; i = visits[i].parent {
			run = append(run, edge{visits[i].by, visits[i].state})
		}
		slices.Reverse(run)
		return run
	}
	var edges []edge
	for i := 0; i < len(visits) && ctx.Err() == nil; i++ {
		if len(visits) > searchLimit {
			return nil, false, errors.New("the search for a violation outgrew its memory: try fewer levels")
		}
		at := visits[i]
		edges = g.edges(at.state, edges[:0])
		if o.stuck != nil && o.stuck(at.memory) && atRest(edges) {
			return runTo(i), true, nil
		}
		for _, e := range edges {
			m, violated := o.step(at.memory, e.label)
			if violated {
				return append(runTo(i), e), true, nil
			}
			if next := (position{e.to, m}); !seen[next] {
				seen[next] = true
				visits = append(visits, visit{next, i, e.label})
			}
		}
	}
	return nil, false, ctx.Err()
}

// pathTo returns a shortest run to a state. In breadth-first numbering, the
// lowest state that leads to another lies on such a run.
func (sp *space) pathTo(goal stateID) (run []edge) {
	for goal != 0 {
		from := stateID(0)
		for !slices.Contains(sp.row(from), goal) {
			from++
		}
		edges := sp.edges(from, nil)
		run = append(run, edges[slices.IndexFunc(edges, func(e edge) bool { return e.to == goal })])
		goal = from
	}
	slices.Reverse(run)
	return run
}

// lap returns a shortest run of hidden steps from s back to s.
func (sp *space) lap(ctx context.Context, s stateID) ([]edge, error) {
	run, _, err := search(ctx, hiddenSteps{sp, s}, s, observer{step: func(m memory, l label) (memory, bool) {
		return m, l.level == protocol.None
	}})
	return run, err
}

// hiddenSteps is a space without its visible steps. Those that lead home are marked with the level None.
type hiddenSteps struct {
	*space
	home stateID
}

func (h hiddenSteps) edges(s stateID, buffer []edge) []edge {
	for party, to := range h.hidden(s) {
		e := edge{label{party: uint8(party), action: receive}, to}
		if to == h.home {
			e.label.level = protocol.None
		}
		if to != noState {
			buffer = append(buffer, e)
		}
	}
	return buffer
}

// describe puts a run from the initial state into words.
func (sp *space) describe(run []edge) []Step {
	steps := make([]Step, len(run))
	from := stateID(0)
	for i, e := range run {
		own := sp.sides.side(sp.states[from][e.label.party])
		steps[i] = Step{Party: string(rune('A' + e.label.party)), Sends: words(sp.sides.rules(own, e.label.action, e.label.level).sent)}
		switch e.label.action {
		case propose:
			steps[i].Action = fmt.Sprintf("proposes %d", e.label.level)
		case agree:
			steps[i].Action = fmt.Sprintf("agrees on %d", e.label.level)
		case receive:
			steps[i].Action = "receives " + words(own.inbox[0])
		}
		from = e.to
	}
	return steps
}

func words(m protocol.Message) string {
	if m == (protocol.Message{}) {
		return ""
	}
	return fmt.Sprintf("%s(%d)", m.Kind, m.Level)
}
