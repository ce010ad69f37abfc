package plc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"

	"github.com/gopcua/opcua/ua"

	"chuckswap/config"
	"chuckswap/plc/internal/channel"
)

var (
	// ErrLogin means that the server would not activate the session. Trying
	// again soon could lock the account or use up the server's sessions.
	ErrLogin = errors.New("the PLC refused the login")

	// ErrRefused means that the server answered a write without confirming it.
	// The session is still usable.
	ErrRefused = errors.New("the PLC did not confirm the write")
)

// TagError is what is wrong with one tag.
type TagError struct {
	Tag config.Tag
	Err error
}

func (e *TagError) Error() string { return fmt.Sprintf("tag %s: %v", e.Tag, e.Err) }

func (e *TagError) Unwrap() error { return e.Err }

func statusError(code ua.StatusCode) error { return &channel.StatusError{Code: code} }

func hasStatus(err error, codes ...ua.StatusCode) bool {
	code, ok := errors.AsType[ua.StatusCode](err)
	return ok && slices.Contains(codes, code)
}

func timedOut(err error) bool {
	return errors.Is(err, os.ErrDeadlineExceeded) || errors.Is(err, context.DeadlineExceeded)
}

func hungUp(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || (ok && op.Op != "dial" && !timedOut(err))
}

// explain adds the likely cause and the remedy to a failure of the link.
func (c *Client) explain(err error) error {
	endpoint := c.cfg.PLC.Endpoint
	op, _ := errors.AsType[*net.OpError](err)
	_, unresolved := errors.AsType[*net.DNSError](err)
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case unresolved:
		return fmt.Errorf("cannot find the host of %s (%w); check its name, or use the PLC's IP address", endpoint, err)
	case op != nil && op.Op == "dial":
		return fmt.Errorf("cannot reach %s (%w); check the address and the network, and that the PLC's OPC UA server is on", endpoint, op.Err)
	case timedOut(err):
		return fmt.Errorf("%s did not answer in time (%w); check the network and the PLC's load, or raise plc.timeout", endpoint, os.ErrDeadlineExceeded)
	case hungUp(err):
		return fmt.Errorf("%s closed the connection (%w); if the PLC is not restarting, check the port and the PLC's diagnostics", endpoint, io.EOF)
	case errors.Is(err, channel.ErrNotOPCUA):
		return fmt.Errorf("%s: %w; check that this is the PLC's OPC UA port, usually 4840", endpoint, err)
	case hasStatus(err, ua.StatusBadTooManySessions, ua.StatusBadTCPServerTooBusy, ua.StatusBadTCPNotEnoughResources):
		return fmt.Errorf("%s has no room for another client (%w); close other OPC UA clients, or raise the PLC's session limit", endpoint, err)
	}
	return fmt.Errorf("%s: %w; see the PLC's diagnostics", endpoint, err)
}

// explainSecure is explain for the steps in which a server judges our
// certificate. Many refuse it by hanging up.
func (c *Client) explainSecure(err error, certificateFile string) error {
	switch {
	case certificateFile == "":
	case hasStatus(err, ua.StatusBadCertificateTimeInvalid, ua.StatusBadCertificateIssuerTimeInvalid):
		return fmt.Errorf("the PLC finds our certificate out of date (%w); set the PLC's clock, or renew %s", err, certificateFile)
	case hungUp(err), hasStatus(err, ua.StatusBadSecurityChecksFailed, ua.StatusBadCertificateUntrusted, ua.StatusBadCertificateInvalid,
		ua.StatusBadCertificateRevoked, ua.StatusBadCertificateRevocationUnknown, ua.StatusBadCertificateUseNotAllowed,
		ua.StatusBadCertificateURIInvalid, ua.StatusBadCertificateChainIncomplete, ua.StatusBadSecureChannelClosed):
		return fmt.Errorf("the PLC broke off the secure connection (%w); add %s to the PLC's trust list, and check the PLC's clock", err, certificateFile)
	}
	return c.explain(err)
}
