package simulation

import (
	"fmt"
	"time"

	"chuckswap/config"
	"chuckswap/plc/handshake"
)

// port is one OPC UA connection: the real handshake, and requests that take time and can fail.
type port struct {
	*side
	handshake *handshake.Handshake
	values    map[config.Tag]config.Value
	reading   handshake.Reading
	answered  time.Time
	busy      bool
	timer     time.Time
}

func (s *side) connect(delay time.Duration) {
	p := &port{side: s, handshake: handshake.New(s.cfg, s.plc.width, 0), values: map[config.Tag]config.Value{}, busy: true}
	s.port = p
	p.later(delay, p.done)
}

// disconnect loses the connection. A write in flight may still be carried out.
func (s *side) disconnect(outage time.Duration) {
	if p := s.port; p != nil {
		s.connect(outage)
		p.report(p.answered, handshake.Reading{})
	}
}

// later runs do unless the connection has gone by then.
func (p *port) later(d time.Duration, do func()) {
	p.after(d, func() {
		if p.port == p {
			do()
		}
	})
}

func (p *port) latency() time.Duration { return p.between(ms/10, ms) }

func (p *port) done() {
	p.busy = false
	p.next()
}

func (p *port) next() {
	if p.busy || p.port != p {
		return
	}
	switch step := p.handshake.Next(p.now, p.target); {
	case step.Write != "":
		p.write(step, p.target)
	case step.Read:
		p.read()
	case !p.timer.Equal(step.Until):
		p.timer = step.Until
		p.later(step.Until.Sub(p.now), p.next)
	}
}

func (p *port) write(step handshake.Step, target handshake.Target) {
	p.busy = true
	p.after(p.latency(), func() {
		refused := p.counted("writes refused", p.weather.refusal)
		if !refused && !p.counted("writes lost", p.weather.lostWrite) {
			p.note(p.name, func() string { return fmt.Sprintf("writes %s = %v", step.Write, step.Value) })
			p.plc.write(step, target)
		}
		p.later(p.latency(), func() {
			if !refused {
				p.handshake.Confirmed(step, target)
			}
			p.done()
		})
	})
}

// read takes decision when the request is sent and the other tags when it is
// answered, so a decision can be older than the request beside it.
func (p *port) read() {
	p.busy = true
	decision, request := p.plc.decision, p.plc.request
	p.later(2*p.latency(), func() {
		p.plc.sample(p.values)
		if p.reading.Good && p.reading.Request != request && p.counted("stale reads", p.weather.stale) {
			decision = p.plc.earlier
		}
		p.values[config.Decision] = decision
		if p.counted("bad values", p.weather.bad) {
			delete(p.values, pick(p.world, config.Decision, config.Request, config.Response, config.Agreed, config.Status))
		}
		p.answered = p.now
		p.report(p.now, p.handshake.Sampled(p.now, p.values))
		p.done()
	})
}

func (p *port) report(since time.Time, r handshake.Reading) {
	if r != p.reading {
		p.note(p.name, func() string { return fmt.Sprintf("reads %+v", r) })
		p.reading = r
		p.core.Read(since, r)
		p.advance()
	}
}
