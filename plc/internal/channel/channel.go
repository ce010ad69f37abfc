// Package channel wraps gopcua's secure channel so that every call ends by a
// deadline, the server's certificate stays pinned, and the library never has
// to renew its keys beside a request.
package channel

import (
	"bytes"
	"context"
	"crypto/rsa"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uacp"
	"github.com/gopcua/opcua/uapolicy"
	"github.com/gopcua/opcua/uasc"
)

const (
	chunkBytes = 8192 // the least allowed; gopcua allocates this much for every message
	lifetime   = time.Hour
)

// ErrNotOPCUA means that something else listens at the endpoint.
var ErrNotOPCUA = errors.New("the answer is not OPC UA")

// Security says how to protect a channel.
type Security struct {
	Mode        ua.MessageSecurityMode
	Policy      string // a URI
	Server      []byte // the pinned certificate, without its chain
	Certificate []byte
	Key         *rsa.PrivateKey
}

// None is the security of a channel that has none.
func None() Security {
	return Security{Mode: ua.MessageSecurityModeNone, Policy: ua.SecurityPolicyURINone}
}

// Channel is one connection to a server. It is not safe for concurrent use.
type Channel struct {
	socket    *net.TCPConn
	secure    *uasc.SecureChannel
	session   *ua.NodeID
	replaceAt time.Time
	cut       atomic.Bool // the watchdog has closed the socket
	broken    error
}

// Open dials endpoint and opens a channel, all before the deadline.
func Open(ctx context.Context, endpoint string, security Security, deadline time.Time) (*Channel, error) {
	u, err := url.Parse(endpoint)
	if err != nil {
		return nil, err
	}
	// Unlike gopcua's dialer, this one tries every address of a name.
	socket, err := (&net.Dialer{Deadline: deadline}).DialContext(ctx, "tcp", u.Host)
	if err != nil {
		return nil, err
	}
	c := &Channel{socket: socket.(*net.TCPConn)}
	if err := c.guard(ctx, deadline, 0, func() error { return c.open(endpoint, security, deadline) }); err != nil {
		c.broken = err
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Channel) open(endpoint string, security Security, deadline time.Time) error {
	conn, err := hello(c.socket, endpoint)
	if err != nil {
		return err
	}
	settings := &uasc.Config{
		SecurityMode: security.Mode, SecurityPolicyURI: security.Policy,
		Certificate: slices.Clip(security.Certificate), LocalKey: security.Key,
		RemoteCertificate: security.Server, Thumbprint: uapolicy.Thumbprint(security.Server),
		Lifetime: uint32(lifetime.Milliseconds()), RequestTimeout: time.Until(deadline),
	}
	complaints := make(chan error, 1)
	if c.secure, err = uasc.NewSecureChannel(endpoint, conn, settings, complaints); err != nil {
		return err
	}
	opened := time.Now()
	if err := c.secure.Open(context.Background()); err != nil {
		return firstComplaint(complaints, err)
	}
	if err := checkPin(settings, security); err != nil {
		return err
	}
	token := tokenOf(c.secure)
	c.replaceAt = opened.Add(token.lifetime / 2)
	if token.expiresByServerClock {
		if err := c.secure.Renew(context.Background()); err != nil {
			return err
		}
	}
	return checkPin(settings, security)
}

// firstComplaint prefers the cause that the library's reader saw to the EOF that followed.
func firstComplaint(complaints <-chan error, err error) error {
	select {
	case complaint := <-complaints:
		if code, ok := errors.AsType[ua.StatusCode](complaint); ok {
			return &StatusError{Code: code}
		}
	default:
	}
	return err
}

// hello agrees on buffer sizes. gopcua would adopt the server's limits
// unchecked, and with sending and receiving the wrong way round.
func hello(socket *net.TCPConn, endpoint string) (*uacp.Conn, error) {
	limits := uacp.Acknowledge{
		ReceiveBufSize: chunkBytes, SendBufSize: chunkBytes,
		MaxMessageSize: uacp.DefaultMaxMessageSize, MaxChunkCount: uacp.DefaultMaxChunkCount,
	}
	server, err := uacp.NewConn(socket, &limits)
	if err != nil {
		return nil, err
	}
	err = server.Handshake(context.Background(), endpoint)
	refusal, refused := errors.AsType[*uacp.Error](err)
	_, network := errors.AsType[net.Error](err)
	switch {
	case refused:
		return nil, &StatusError{ua.StatusCode(refusal.ErrorCode), refusal.Reason}
	case network, errors.Is(err, io.EOF):
		return nil, err
	case err != nil: // its text has the other side's raw bytes in it
		return nil, ErrNotOPCUA
	}
	if server.ReceiveBufSize() < 1024 {
		return nil, fmt.Errorf("the server takes only %d bytes at a time", server.ReceiveBufSize())
	}
	limits.SendBufSize = min(server.ReceiveBufSize(), chunkBytes)
	limits.ReceiveBufSize = min(max(server.SendBufSize(), chunkBytes), uacp.DefaultReceiveBufSize) // some ignore our wish
	return uacp.NewConn(socket, &limits)
}

// checkPin is needed because gopcua overwrites its settings with the policy
// and the certificate of the reply, and then verifies the reply against those.
func checkPin(settings *uasc.Config, want Security) error {
	if settings.SecurityPolicyURI != want.Policy {
		return errors.New("the server answered under another security policy")
	}
	if want.Mode == ua.MessageSecurityModeNone {
		return nil
	}
	if got, err := uapolicy.ParseCertificate(settings.RemoteCertificate); err != nil || !bytes.Equal(got.Raw, want.Server) {
		return errors.New("the server answered with a certificate that is not the pinned one")
	}
	return nil
}

// Old reports whether it is time to move to a new channel. gopcua renews at
// three quarters of the lifetime, in a race with requests and with no report
// of a failure.
func (c *Channel) Old() bool { return time.Now().After(c.replaceAt) }

// Broken reports whether the channel can carry no more requests.
func (c *Channel) Broken() bool { return c.broken != nil }

// Close says goodbye if it can, and does not wait for the server.
func (c *Channel) Close() {
	if c.broken != nil {
		c.socket.Close()
	}
	if c.secure != nil {
		_ = c.guard(context.Background(), time.Now().Add(100*time.Millisecond), 0, c.secure.Close)
	}
	c.broken = net.ErrClosed
	c.socket.Close()
}
