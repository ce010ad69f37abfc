package controller

import (
	"context"
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/config"
)

// settlingScans is more than the block needs to come to rest after any one change.
const settlingScans = 4

// settle follows every change, under the lock.
func (p *PLC) settle(byAgent bool) {
	p.witness.look(p.tags, byAgent)
	if p.atOnce {
		for range settlingScans {
			p.scan()
		}
	}
	if p.changed != nil {
		close(p.changed)
		p.changed = nil
	}
}

// scan runs the program once.
func (p *PLC) scan() {
	if p.stopped {
		return
	}
	// The block sees a round end a scan late. An edge meanwhile would get that round's result.
	behind := p.out.Open && !p.witness.open
	if p.queued && !p.executed && !behind {
		p.queued, p.pins.Execute = false, true
	}
	// It states its own wish first, so that the concession shows as one.
	if p.program.Concede && p.out.Open {
		p.pins.Decision = min(p.pins.Decision, p.peerLevel())
	}
	p.pins.AgreedTag = levelShown(p.program.Levels, p.tags[config.Agreed])
	p.pins.Response, p.pins.Status = p.tags.counter(config.Response), p.tags.status()
	p.pins.AgentHeartbeat = p.tags.counter(config.AgentHeartbeat)

	p.out, p.executed = p.block.Scan(time.Now(), p.pins), p.pins.Execute
	if p.out.Done || p.out.Aborted {
		p.pins.Execute, p.pins.Cancel = false, false
	}
	p.output(config.Decision, wishValue(p.program.Levels, p.out.DecisionTag))
	p.output(config.Request, config.Uint(uint64(p.out.Request)))
	// Whatever its type, the heartbeat's tag can count this far.
	p.output(config.PLCHeartbeat, config.Uint(uint64(p.out.PLCHeartbeat)%127))
	p.witness.look(p.tags, false)
}

func (p *PLC) output(tag config.Tag, v config.Value) {
	_, exists := p.tags[tag]
	if _, forced := p.forced[tag]; exists && !forced {
		p.tags[tag] = v
	}
}

func (p *PLC) peerLevel() protocol.Level {
	if shown := p.tags[config.PeerDecision]; !shown.Cleared() {
		return levelShown(p.program.Levels, shown)
	}
	return protocol.None
}

// every calls do once a period until ctx ends.
func (p *PLC) every(ctx context.Context, period time.Duration, do func()) {
	p.running.Go(func() {
		ticker := time.NewTicker(period)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				do()
			case <-ctx.Done():
				return
			}
		}
	})
}
