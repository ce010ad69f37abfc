package poller

import (
	"context"
	"errors"
	"fmt"
	"time"

	"chuckswap/config"
	"chuckswap/plc"
	"chuckswap/plc/handshake"
)

// farewell bounds the last writes of a clean stop.
const farewell = 2 * time.Second

// connection is one session with the PLC.
type connection struct {
	*Poller
	session   *plc.Session
	handshake *handshake.Handshake
	answered  time.Time // the last Read that succeeded
	failures  failures
}

// serve carries out the handshake's steps, with one request in flight, until
// the session fails or ctx ends.
func (p *Poller) serve(ctx context.Context, session *plc.Session) error {
	c := &connection{Poller: p, session: session, answered: time.Now(), failures: newFailures(p.cfg.PLC.Poll)}
	var beats handshake.Width
	if p.cfg.PLC.Tags[config.AgentHeartbeat] != "" {
		beats = handshake.Width(session.Max(config.AgentHeartbeat))
	}
	c.handshake = handshake.New(p.cfg, handshake.Width(session.Max(config.Response)), beats)
	defer func() { p.report(ctx, c.answered, handshake.Reading{}) }()

	// Requests outlive ctx a little: cutting one short would end the session
	// before status 0 is written.
	requests, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(farewell, cancel) })()
	timer := time.NewTimer(0)
	defer timer.Stop()

	lastReads := 3 // enough to finish an answer, even if a slow PLC is always due a poll
	for {
		target, stopping := p.shown(), ctx.Err() != nil
		if stopping {
			target.Status = handshake.NoAgent
		}
		var err error
		switch step := c.handshake.Next(time.Now(), target); {
		case step.Write != "":
			err = c.write(requests, step, target)
		case stopping && (!step.Read || lastReads == 0):
			return ctx.Err()
		case step.Read:
			if stopping {
				lastReads--
			}
			err = c.read(ctx, requests)
		default:
			timer.Reset(time.Until(step.Until))
			select {
			case <-timer.C:
			case <-p.wake:
			case <-ctx.Done():
			}
		}
		if err != nil {
			return err
		}
	}
}

func (c *connection) write(ctx context.Context, step handshake.Step, target handshake.Target) error {
	err := c.session.Write(ctx, step.Write, step.Value)
	if errors.Is(err, plc.ErrRefused) {
		c.failures.refused(err)
		return nil
	}
	if err == nil {
		c.handshake.Confirmed(step, target)
		c.failures.confirmed(step, target.Round)
	}
	return err
}

func (c *connection) read(ctx, request context.Context) error {
	values, err := c.session.Read(request)
	if err != nil {
		return err
	}
	c.answered = time.Now()
	reading := c.handshake.Sampled(c.answered, values)
	if reading.Unlisted.Kind() != config.Absent && reading != c.Health().Reading {
		c.log.Warn("the PLC's decision is not listed in from_plc, so it counts as the lowest level",
			"decision", reading.Unlisted.String(), "counts_as", c.cfg.Levels[0].Name)
	}
	c.report(ctx, c.answered, reading)

	if err := c.trouble(reading, values); err != nil {
		c.log.Fault("the PLC is connected but not usable", err)
		c.setHealth(true, err.Error())
		return nil
	}
	c.log.Mended("PLC connected")
	c.setHealth(true, "")
	return nil
}

func (c *connection) trouble(reading handshake.Reading, values map[config.Tag]config.Value) error {
	for _, tag := range [...]config.Tag{config.Request, config.Response, config.Decision} {
		if _, good := values[tag]; !good {
			return fmt.Errorf("the value of %s is Bad, Uncertain or null; check that the PLC's program is loaded and sets it", tag)
		}
	}
	if reading.Stopped {
		return errors.New("plc_heartbeat stands still; put the PLC in RUN, and check that its program calls the function block")
	}
	return c.failures.current()
}
