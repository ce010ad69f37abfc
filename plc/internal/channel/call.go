package channel

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/gopcua/opcua/ua"
)

// Request is a service request, encoded once and sent any number of times.
type Request struct {
	service uint16
	body    []byte // all that follows the request header
	err     error
}

// Prepare encodes a request. If it cannot, Call returns the error.
func Prepare(request ua.Request) Request {
	const headerBytes = 29 // with the null token, audit entry and extension below
	request.SetHeader(&ua.RequestHeader{AuthenticationToken: ua.NewTwoByteNodeID(0), AdditionalHeader: ua.NewExtensionObject(nil)})
	encoded, err := ua.Encode(request)
	if err != nil {
		return Request{err: err}
	}
	return Request{service: ua.ServiceTypeID(request), body: encoded[headerBytes:]}
}

// StatusError is a refusal by the server.
type StatusError struct {
	Code   ua.StatusCode
	Reason string
}

func (e *StatusError) Error() string {
	name := fmt.Sprintf("status 0x%08X", uint32(e.Code))
	if known, ok := ua.StatusCodes[Code(e.Code)]; ok {
		name = strings.TrimPrefix(known.Name, "Status")
	}
	if e.Reason == "" {
		return name
	}
	return fmt.Sprintf("%s (%.200q)", name, e.Reason)
}

// Unwrap lets errors.Is match a ua.StatusCode.
func (e *StatusError) Unwrap() error { return Code(e.Code) }

// Code strips a status of its informational bits.
func Code(status ua.StatusCode) ua.StatusCode { return status &^ 0xFFFF }

// Good reports whether a status is neither Bad nor Uncertain.
func Good(status ua.StatusCode) bool { return status>>30 == 0 }

// Call sends a request and waits for the reply until the deadline. The channel
// outlives a service that the server refuses and a ctx that ends; any other
// error leaves it Broken.
func Call[R ua.Response](ctx context.Context, c *Channel, request Request, deadline time.Time) (reply R, err error) {
	if err := errors.Join(c.broken, request.err, ctx.Err()); err != nil {
		return reply, err
	}
	var refusal error
	err = c.guard(deadline, func() error {
		body, err := c.exchange(ctx, request, deadline)
		if err != nil {
			return err
		}
		reply, err = decode[R](body)
		if _, answered := errors.AsType[*StatusError](err); answered {
			refusal, err = err, nil
		}
		return err
	})
	switch {
	case errors.Is(err, errInterrupted):
		return reply, ctx.Err()
	case err != nil:
		c.broken = err
		return reply, err
	}
	return reply, refusal
}

var errInterrupted = errors.New("interrupted")

func (c *Channel) exchange(ctx context.Context, request Request, deadline time.Time) ([]byte, error) {
	// A server may carry out two requests in either order, so one that was
	// given up on has to finish first.
	if c.unanswered {
		if _, err := c.await(ctx); err != nil {
			return nil, err
		}
	}
	if time.Now().After(c.renewAt) {
		if err := c.newToken(ua.SecurityTokenRequestTypeRenew, deadline); err != nil {
			return nil, fmt.Errorf("renew the secure channel: %w", err)
		}
	}
	if err := c.send(serviceMessage, request, deadline); err != nil {
		return nil, err
	}
	return c.await(ctx)
}

// await is receive, cut short when ctx ends.
func (c *Channel) await(ctx context.Context) ([]byte, error) {
	cut := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		_ = c.conn.SetReadDeadline(time.Unix(1, 0))
		close(cut)
	})
	body, err := c.receive()
	if stop() {
		return body, err
	}
	<-cut // or it could hit the next call
	if err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		err = errInterrupted
	}
	return nil, err
}

func decode[R ua.Response](body []byte) (reply R, err error) {
	_, service, err := ua.DecodeService(body)
	if err != nil {
		return reply, fmt.Errorf("the server's reply is malformed (%s)", err.Error())
	}
	if response, ok := service.(ua.Response); ok && !Good(response.Header().ServiceResult) {
		return reply, &StatusError{Code: response.Header().ServiceResult}
	}
	reply, ok := service.(R)
	if !ok {
		return reply, fmt.Errorf("the server sent %T in place of %T", service, reply)
	}
	return reply, nil
}
