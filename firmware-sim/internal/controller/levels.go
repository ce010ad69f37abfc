package controller

import (
	"slices"

	"chuckswap/agent/protocol"
	"chuckswap/config"
)

// The levels of DefaultLevels.
const (
	Flush protocol.Level = 0
	Swap  protocol.Level = 1
)

// DefaultLevels returns flush (2 or 3 in the PLC) and swap (1).
func DefaultLevels() config.Levels { return NamedLevels("flush", "swap") }

// NamedLevels makes a table from names, lowest first. The PLC's values count
// down to 1, so that none equals its level's number by accident, and none is 0.
func NamedLevels(names ...string) config.Levels {
	levels := make(config.Levels, len(names))
	for i, name := range names {
		value := config.Int(int64(len(names) - i))
		levels[i] = config.Level{Name: name, FromPLC: []config.Value{value}, ToPLC: value}
	}
	levels[0].FromPLC = append(levels[0].FromPLC, config.Int(int64(len(names)+1)))
	return levels
}

// levelShown maps what an agent wrote back to its level, or to None.
func levelShown(levels config.Levels, v config.Value) protocol.Level {
	if i := slices.IndexFunc(levels, func(l config.Level) bool { return l.ToPLC == v }); i >= 0 {
		return protocol.Level(i)
	}
	return protocol.None
}

// wishValue returns what the program writes to decision to ask for a level.
func wishValue(levels config.Levels, level protocol.Level) config.Value {
	if values := levels[level].FromPLC; len(values) > 0 {
		return values[0]
	}
	return levels[level].ToPLC
}
