package protocol

import "math/bits"

// Level is what a party proposes. The lower one wins: flush is 0 and swap is 1.
type Level uint8

// MaxLevels is the most levels that a pair can use.
const MaxLevels = 16

// None is the absence of a level. It is above every level.
const None Level = MaxLevels

// Set is a set of levels. The zero Set is empty.
type Set uint16

// With returns the set with l added. Adding None changes nothing.
func (s Set) With(l Level) Set { return s | 1<<l }

// Has reports whether l is in the set.
func (s Set) Has(l Level) bool { return s&(1<<l) != 0 }

// Min returns the lowest level in the set, or None if it is empty.
func (s Set) Min() Level { return Level(bits.TrailingZeros16(uint16(s))) }
