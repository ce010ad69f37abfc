package channel

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/gopcua/opcua/ua"
)

// grace is how long a request may still take once its ctx has ended. Letting it
// finish keeps the channel fit for the last write of a stopping agent.
const grace = time.Second

// Call sends a request and waits for the reply until the deadline. The channel
// outlives a service that the server refuses; any other failure of a request
// that was sent leaves it Broken.
func Call[R ua.Response](ctx context.Context, c *Channel, request ua.Request, deadline time.Time) (reply R, err error) {
	if err := errors.Join(c.broken, ctx.Err()); err != nil {
		return reply, err
	}
	var response ua.Response
	err = c.guard(ctx, deadline, grace, func() error {
		// Given a ctx that ends, gopcua can skip a sequence number.
		err := c.secure.SendRequestWithTimeout(context.Background(), request, c.session, time.Until(deadline),
			func(r ua.Response) error { response = r; return nil })
		if response != nil {
			return nil // its header says how it went
		}
		return err
	})
	reply, expected := response.(R)
	switch {
	case err != nil:
		c.broken = err
	case response != nil && !Good(response.Header().ServiceResult):
		return reply, &StatusError{Code: response.Header().ServiceResult}
	case !expected:
		c.broken = fmt.Errorf("the server sent %T in place of %T", response, reply)
	}
	return reply, c.broken
}

// guard runs a library call under a watchdog. Some of those calls ignore their
// context and their time-out, but all end when the socket closes.
func (c *Channel) guard(ctx context.Context, deadline time.Time, grace time.Duration, call func() error) (err error) {
	done := make(chan struct{})
	watchdog := time.AfterFunc(time.Until(deadline), c.cutSocket)
	stop := context.AfterFunc(ctx, func() {
		select {
		case <-done:
		case <-time.After(grace):
			c.cutSocket()
		}
	})
	defer func() {
		stop()
		close(done)
		expired := !watchdog.Stop()
		switch cause := recover(); {
		case cause != nil:
			err = fmt.Errorf("the OPC UA library failed on the server's reply (%v)", cause)
		case c.cut.Load() && ctx.Err() != nil:
			err = ctx.Err()
		case expired:
			err = os.ErrDeadlineExceeded
		}
	}()
	return call()
}

func (c *Channel) cutSocket() {
	c.cut.Store(true)
	c.socket.Close()
}
