package verify

import (
	"context"
	"fmt"
	"math"
)

// stateID numbers states in breadth-first order, from 0 for the initial one.
type stateID uint32

const noState stateID = math.MaxUint32

type edge struct {
	label label
	to    stateID
}

// graph is the state space, before or after reduction.
type graph interface {
	// edges appends the transitions that leave s to buffer.
	edges(s stateID, buffer []edge) []edge
}

// space is every state that two parties and their queues can reach.
type space struct {
	sides        *sides
	states       [][2]sideID
	rows         [][]stateID // in chunks; for each state, where each event of each party leads
	explored     int
	longestQueue int
}

const rowsPerChunk = 1 << 12

// explore stops early, at the last state found, if a queue outgrows the bound.
func explore(ctx context.Context, sides *sides, limit int, progress Progress) (sp *space, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the protocol panicked: %v", cause)
		}
	}()
	sp = &space{sides: sides, states: [][2]sideID{{}}}
	ids := map[[2]sideID]stateID{{}: 0}
	for sp.explored < len(sp.states) && sp.longestQueue <= queueBound(sides.levels) {
		if sp.explored%rowsPerChunk == 0 {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			// A side takes about twice the memory of a state.
			if len(sp.states)+2*len(sides.all) > limit {
				return nil, fmt.Errorf("gave up after %d states, more than fit in memory: try fewer levels", len(sp.states))
			}
			progress(fmt.Sprintf("exploring: %d states", len(sp.states)))
			sp.rows = append(sp.rows, make([]stateID, rowsPerChunk*2*sides.events()))
		}
		sp.expand(stateID(sp.explored), ids)
		sp.explored++
	}
	return sp, nil
}

func (sp *space) expand(s stateID, ids map[[2]sideID]stateID) {
	from, row := sp.states[s], sp.row(s)
	for party, own := range from {
		for event, m := range sp.sides.moves(own) {
			slot := &row[party*sp.sides.events()+event]
			*slot = noState
			if !m.possible || sp.longestQueue > queueBound(sp.sides.levels) {
				continue
			}
			var to [2]sideID
			to[party], to[1-party] = m.to, sp.sides.deliver(from[1-party], m.sent)
			*slot = s
			if to != from {
				*slot = sp.id(to, ids)
			}
		}
	}
}

func (sp *space) id(state [2]sideID, ids map[[2]sideID]stateID) stateID {
	id, known := ids[state]
	if !known {
		id = stateID(len(sp.states))
		ids[state] = id
		sp.states = append(sp.states, state)
		sp.longestQueue = max(sp.longestQueue, sp.sides.all[state[0]].queued, sp.sides.all[state[1]].queued)
	}
	return id
}

func (sp *space) row(s stateID) []stateID {
	width := 2 * sp.sides.events()
	return sp.rows[s/rowsPerChunk][int(s%rowsPerChunk)*width:][:width]
}

// hidden returns where each party's receive leads.
func (sp *space) hidden(s stateID) [2]stateID {
	row := sp.row(s)
	return [2]stateID{row[len(row)/2-1], row[len(row)-1]}
}

func (sp *space) edges(s stateID, buffer []edge) []edge {
	if int(s) >= sp.explored {
		return buffer
	}
	row := sp.row(s)
	for party, own := range sp.states[s] {
		for event, m := range sp.sides.all[own].moves {
			if to := row[party*sp.sides.events()+event]; to != noState {
				buffer = append(buffer, edge{label{uint8(party), sp.sides.action(event), m.level}, to})
			}
		}
	}
	return buffer
}

// deadlocked reports whether nothing changes s. An ignored proposal is always
// possible, so a state with no transition at all would be too weak a test.
func (sp *space) deadlocked(s stateID) bool {
	for _, to := range sp.row(s) {
		if to != noState && to != s {
			return false
		}
	}
	return true
}

// order sorts the states so that each follows those that its hidden steps lead
// to. If hidden steps can go on for ever, it returns a state on such a cycle.
func (sp *space) order() (order []stateID, cycle stateID) {
	const open, closed = 1, 2
	marks := make([]uint8, len(sp.states))
	order = make([]stateID, 0, len(sp.states))
	cycle = noState
	var visit func(stateID)
	visit = func(s stateID) {
		switch {
		case s == noState || marks[s] == closed:
		case marks[s] == open:
			cycle = min(cycle, s)
		default:
			marks[s] = open
			for _, to := range sp.hidden(s) {
				visit(to)
			}
			marks[s] = closed
			order = append(order, s)
		}
	}
	for s := range sp.states {
		visit(stateID(s))
	}
	return order, cycle
}
