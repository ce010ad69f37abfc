package controller

import "fmt"

// Wafer is a wafer's number, from 1. Zero is an empty chuck.
type Wafer int

// Ledger is one PLC's account of the machine's two chucks and of every wafer.
// It moves only on that PLC's own outcomes, so two ledgers that are equal show
// that two PLCs did the same with every wafer.
type Ledger struct {
	Measuring Wafer // on the chuck under the sensors
	Exposing  Wafer // on the chuck under the lens
	Loaded    int
	Finished  int    // exposed and unloaded
	Flushed   int    // cleared off a chuck
	fates     uint64 // a digest of which wafer went where
}

// load puts the next wafer on the measuring chuck, unless one is waiting there.
func (l *Ledger) load() {
	if l.Measuring == 0 {
		l.Loaded++
		l.Measuring = Wafer(l.Loaded)
	}
}

// swap exchanges the chucks, and unloads the wafer that was exposed.
func (l *Ledger) swap() {
	l.Measuring, l.Exposing = l.Exposing, l.Measuring
	l.unload(&l.Measuring, &l.Finished, 1)
}

// flush clears both chucks.
func (l *Ledger) flush() {
	l.unload(&l.Measuring, &l.Flushed, 2)
	l.unload(&l.Exposing, &l.Flushed, 2)
}

func (l *Ledger) unload(chuck *Wafer, count *int, fate uint64) {
	if *chuck != 0 {
		const prime = 1099511628211
		l.fates = (l.fates ^ (uint64(*chuck)<<2 | fate)) * prime
		*chuck = 0
		*count++
	}
}

// OnChucks counts the wafers that are still in the machine.
func (l Ledger) OnChucks() int { return int(min(l.Measuring, 1) + min(l.Exposing, 1)) }

// Balanced reports whether every wafer that was loaded is accounted for.
func (l Ledger) Balanced() bool { return l.Loaded == l.Finished+l.Flushed+l.OnChucks() }

func (l Ledger) String() string {
	return fmt.Sprintf("%d loaded = %d exposed + %d flushed + %d on a chuck", l.Loaded, l.Finished, l.Flushed, l.OnChucks())
}
