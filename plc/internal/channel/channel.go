// Package channel runs an OPC UA secure channel (OPC 10000-6, 6.7) on gopcua's
// encoders and ciphers, with one request at a time and no goroutine.
//
// It stands in for gopcua's uasc.SecureChannel, which renews its token in a
// race with requests, expires it by the PLC's clock, lets a reply replace the
// server's certificate, drops the reason for a refusal, and decodes on a
// goroutine whose panics nobody can recover.
package channel

import (
	"bufio"
	"context"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uacp"
	"github.com/gopcua/opcua/uapolicy"
)

const (
	minChunkBytes   = 1024
	maxChunkBytes   = 65535
	maxMessageBytes = 2 << 20
	lifetime        = time.Hour
)

// Security is fixed for the life of a channel: no reply can change it.
type Security struct {
	Mode        ua.MessageSecurityMode
	Policy      string // a URI
	Server      *x509.Certificate
	Certificate []byte
	Key         *rsa.PrivateKey
}

// None is the security of a channel that has none.
func None() Security {
	return Security{Mode: ua.MessageSecurityModeNone, Policy: ua.SecurityPolicyURINone}
}

// Asymmetric returns a policy's cipher between our key and the server's.
func (s Security) Asymmetric(policy string) (*uapolicy.EncryptionAlgorithm, error) {
	if policy == ua.SecurityPolicyURINone {
		return uapolicy.Asymmetric(policy, nil, nil)
	}
	key, ok := s.Server.PublicKey.(*rsa.PublicKey)
	if !ok {
		return nil, errors.New("the server's certificate has no RSA key")
	}
	return uapolicy.Asymmetric(policy, s.Key, key)
}

// Channel is one connection to a server. It is not safe for concurrent use.
type Channel struct {
	conn       net.Conn
	in         *bufio.Reader
	chunkBytes int // the largest chunk that the server takes
	broken     error

	security        Security
	asymmetric      *uapolicy.EncryptionAlgorithm
	id              uint32
	token, previous token
	renewAt         time.Time
	session         []byte // the encoded authentication token

	sequence   uint32
	requestID  uint32
	unanswered bool   // the reply to requestID is still to come
	reply      []byte // its chunks so far
	lastChunk  uint32 // the sequence number of the last of them
	out        []byte
}

// token is one generation of symmetric keys.
type token struct {
	id     uint32
	cipher *uapolicy.EncryptionAlgorithm
}

// Open dials endpoint and opens a channel, all before the deadline.
func Open(ctx context.Context, endpoint string, security Security, deadline time.Time) (*Channel, error) {
	u, err := url.Parse(endpoint)
	if err != nil {
		return nil, err
	}
	asymmetric, err := security.Asymmetric(security.Policy)
	if err != nil {
		return nil, err
	}
	conn, err := (&net.Dialer{Deadline: deadline}).DialContext(ctx, "tcp", u.Host)
	if err != nil {
		return nil, err
	}
	c := &Channel{conn: conn, security: security, asymmetric: asymmetric, session: noSession}
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	err = c.guard(deadline, func() error {
		if err := c.hello(endpoint); err != nil {
			return err
		}
		return c.newToken(ua.SecurityTokenRequestTypeIssue, deadline)
	})
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return c, nil
}

func (c *Channel) hello(endpoint string) error {
	limits := &uacp.Acknowledge{ReceiveBufSize: maxChunkBytes, SendBufSize: maxChunkBytes, MaxMessageSize: maxMessageBytes}
	conn, err := uacp.NewConn(c.conn.(*net.TCPConn), limits)
	if err != nil {
		return err
	}
	err = conn.Handshake(context.Background(), endpoint) // the socket has the deadline
	if refusal, ok := errors.AsType[*uacp.Error](err); ok {
		return &StatusError{ua.StatusCode(refusal.ErrorCode), refusal.Reason}
	} else if err != nil {
		return err
	}
	if c.chunkBytes = int(min(conn.ReceiveBufSize(), maxChunkBytes)); c.chunkBytes < minChunkBytes {
		return fmt.Errorf("the server takes only %d bytes at a time", c.chunkBytes)
	}
	c.in = bufio.NewReaderSize(c.conn, maxChunkBytes)
	return nil
}

// newToken gets the first keys or fresh ones. Their age is judged by our own
// clock, since a PLC's is often years out.
func (c *Channel) newToken(kind ua.SecurityTokenRequestType, deadline time.Time) error {
	nonce, err := c.asymmetric.MakeNonce()
	if err != nil {
		return err
	}
	asked := time.Now()
	request := Prepare(&ua.OpenSecureChannelRequest{
		RequestType: kind, SecurityMode: c.security.Mode, ClientNonce: nonce,
		RequestedLifetime: uint32(lifetime.Milliseconds()),
	})
	if err := c.send(openMessage, request, deadline); err != nil {
		return err
	}
	body, err := c.receive()
	if err != nil {
		return err
	}
	reply, err := decode[*ua.OpenSecureChannelResponse](body)
	if err != nil {
		return err
	}
	if c.secured() && len(reply.ServerNonce) < len(nonce) {
		return errors.New("the server's nonce is too short")
	}
	cipher, err := uapolicy.Symmetric(c.security.Policy, nonce, reply.ServerNonce)
	if err != nil {
		return err
	}
	c.id = reply.SecurityToken.ChannelID
	c.previous, c.token = c.token, token{reply.SecurityToken.TokenID, cipher}
	granted := time.Duration(reply.SecurityToken.RevisedLifetime) * time.Millisecond
	if granted == 0 || granted > lifetime {
		granted = lifetime
	}
	c.renewAt = asked.Add(max(granted, time.Second) * 3 / 4)
	return nil
}

// guard runs step with a deadline on the socket. The library's decoders panic
// on some malformed replies; that becomes an error.
func (c *Channel) guard(deadline time.Time, step func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the server's reply is malformed (%v)", cause)
		}
	}()
	if err := c.conn.SetDeadline(deadline); err != nil {
		return err
	}
	return step()
}

func (c *Channel) secured() bool { return c.security.Mode != ua.MessageSecurityModeNone }

func (c *Channel) nextSequence() uint32 {
	if c.sequence > math.MaxUint32-1024 { // OPC 10000-6, 6.7.2.4
		c.sequence = 0
	}
	c.sequence++
	return c.sequence
}

var noSession = []byte{0, 0} // the null node id

// UseSession sets the authentication token that later requests carry; nil is none.
func (c *Channel) UseSession(token *ua.NodeID) {
	c.session = noSession
	if token != nil {
		c.session, _ = token.Encode() // it was decoded from a reply
	}
}

// Broken reports whether the channel can carry no more requests.
func (c *Channel) Broken() bool { return c.broken != nil }

// Close says goodbye if it can, and does not wait for the server.
func (c *Channel) Close() {
	if c.broken == nil {
		c.UseSession(nil)
		deadline := time.Now().Add(100 * time.Millisecond)
		_ = c.guard(deadline, func() error { return c.send(closeMessage, Prepare(&ua.CloseSecureChannelRequest{}), deadline) })
		c.broken = net.ErrClosed
	}
	c.conn.Close()
}
