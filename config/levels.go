package config

import (
	"slices"

	"chuckswap/agent/protocol"
)

// Level is one row of the level table.
type Level struct {
	Name    string
	FromPLC []Value
	ToPLC   Value
}

// Levels is the level table. The index is the level's number.
type Levels []Level

// FromPLC maps a decision to its level. An unlisted one maps to the lowest.
func (t Levels) FromPLC(v Value) (level protocol.Level, listed bool) {
	for i, row := range t {
		if slices.Contains(row.FromPLC, v) {
			return protocol.Level(i), true
		}
	}
	return 0, false
}

// Names returns the levels' names, lowest first.
func (t Levels) Names() []string {
	names := make([]string, len(t))
	for i, row := range t {
		names[i] = row.Name
	}
	return names
}
