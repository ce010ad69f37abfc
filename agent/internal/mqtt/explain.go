package mqtt

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"chuckswap/agent/internal/frame"
)

// Explain names the likely cause of dropped payloads, and the remedy.
func Explain(drop frame.Drop) string {
	switch drop {
	case frame.Signature:
		return "frames arrive with a wrong signature, so the key probably differs; give both sides the same key_file"
	case frame.Version:
		return "frames arrive in a newer format; upgrade this agent"
	case frame.Oversize:
		return fmt.Sprintf("a message is over %d bytes, so it is no frame; find out who else publishes on this topic", frame.MaxSize)
	case Overflow:
		return "frames arrive faster than the agent can take them; they will be sent again"
	default:
		return "a message is not a whole frame; find out who else publishes on this topic"
	}
}

func explainDial(err error) error {
	var untrusted *tls.CertificateVerificationError
	var notTLS tls.RecordHeaderError
	remedy := "check that the broker is running, and its url"
	switch {
	case errors.As(err, &untrusted):
		remedy = "the broker's certificate is not trusted: set ca to the authority that signed it, " +
			"use a host name that it lists, and check this node's clock"
	case errors.As(err, &notTLS):
		remedy = "this port does not speak TLS; check the url"
	case strings.Contains(err.Error(), "remote error: tls"): // Go does not export the alert's type
		remedy = "the broker refuses our TLS client certificate, or its absence; check certificate and private_key"
	case errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword), errors.Is(err, packets.ErrorRefusedNotAuthorised):
		remedy = "the broker refuses the login; check username and password_file"
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE):
		remedy = "the broker hung up; check whether this port needs TLS (ssl://) or a client certificate"
	}
	return fmt.Errorf("%w; %s", err, remedy)
}

func explainLoss(err error) error {
	return fmt.Errorf("the connection was lost: %w; check the broker and the network to it", err)
}
