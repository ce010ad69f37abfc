package agent

import (
	"context"
	"errors"
	"time"

	"chuckswap/agent/internal/control"
	"chuckswap/agent/internal/journal"
	"chuckswap/agent/protocol"
	"chuckswap/plc/handshake"
)

const faultTick = 500 * time.Millisecond

// sitOut shows status 4 and sends no frame until the journal is worth another
// try: the disk has room again, or the operator has set a damaged one aside.
// It returns false when ctx ends.
func (a *agent) sitOut(ctx context.Context, fault error) bool {
	const message = "fault: nothing is settled until the journal works"
	a.faults.Fault(message, fault)
	a.board.showFault(fault)
	a.announce()
	ticker := time.NewTicker(faultTick)
	defer ticker.Stop()
	for beat := uint64(1); ; {
		a.plc.Show(handshake.Target{Status: handshake.Fault, Outcome: protocol.None, Peer: protocol.None, Beat: beat})
		select {
		case <-ctx.Done():
			return false
		case <-a.brokers.Frames():
		case a.reading = <-a.plc.Changes():
		case replies := <-a.pairs:
			reply := a.setAside(fault)
			replies <- reply
			if reply.Changed {
				return true
			}
		case now := <-ticker.C:
			beat++
			a.faults.Fault(message, fault)
			a.board.showFault(fault)
			a.systemd.feed(now)
			if beat%4 == 0 && a.worthRetrying(fault) {
				return true
			}
		}
	}
}

// worthRetrying never reopens a damaged journal: the damage may not show at
// every look. Nor does it flap between 1 and 4 on a disk with room for one commit.
func (a *agent) worthRetrying(fault error) bool {
	if errors.Is(fault, journal.ErrDamaged) {
		return false
	}
	_, err := journal.Probe(a.cfg.StateDir)
	return err == nil
}

func (a *agent) setAside(fault error) control.Reply {
	if !errors.Is(fault, journal.ErrDamaged) {
		return control.Reply{}
	}
	kept, err := journal.SetAside(a.cfg.StateDir)
	if err != nil {
		return control.Reply{Error: "cannot set the damaged journal aside: " + err.Error()}
	}
	a.log.Warn("the operator has set the damaged journal aside", "kept", kept)
	return control.Reply{Changed: true, Kept: kept}
}
