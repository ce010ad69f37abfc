package channel

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
	"github.com/gopcua/opcua/uasc"
)

var errForged = errors.New("a reply was not signed by the pinned server, or was altered on the way")

// receive returns the reply to the last request. If the socket's deadline cuts
// it short, a later call carries on where it stopped.
func (c *Channel) receive() ([]byte, error) {
	for {
		chunk, err := c.readChunk()
		if err != nil {
			return nil, err
		}
		if string(chunk[:3]) == errorMessage {
			return nil, refusalIn(chunk[8:])
		}
		payload, err := c.open(chunk)
		if err != nil {
			return nil, err
		}
		// Signed and never reused, the request id rules out a replayed reply.
		sequence, requestID, body := le.Uint32(payload), le.Uint32(payload[4:]), payload[8:]
		switch {
		case requestID != c.requestID, len(c.reply) > 0 && sequence != c.lastChunk+1 && sequence > 1024:
			return nil, errors.New("the server's replies are out of order")
		case chunk[3] == abortChunk:
			return nil, refusalIn(body)
		case len(c.reply)+len(body) > maxMessageBytes:
			return nil, errors.New("the server's reply is larger than 2 MiB")
		}
		c.reply, c.lastChunk = append(c.reply, body...), sequence
		if chunk[3] == finalChunk {
			c.unanswered = false
			return c.reply, nil
		}
	}
}

// readChunk takes nothing from the buffer until a whole chunk is there.
// The result is valid until the next call.
func (c *Channel) readChunk() ([]byte, error) {
	header, err := c.in.Peek(8)
	if err != nil {
		return nil, err
	}
	size := le.Uint32(header[4:])
	if size < 12 || size > maxChunkBytes {
		return nil, fmt.Errorf("the server announced a chunk of %d bytes", size)
	}
	chunk, err := c.in.Peek(int(size))
	if err != nil {
		return nil, err
	}
	_, err = c.in.Discard(len(chunk))
	return chunk[:size:size], err
}

func refusalIn(body []byte) error {
	b := ua.NewBuffer(body)
	return &StatusError{ua.StatusCode(b.ReadUint32()), b.ReadString()}
}

// open checks a chunk's security and returns what follows its headers.
func (c *Channel) open(chunk []byte) ([]byte, error) {
	var header uasc.MessageHeader
	headerBytes, err := header.Decode(chunk)
	if err != nil {
		return nil, errors.New("the server's reply is not OPC UA")
	}
	if !c.secured() {
		return chunk[headerBytes:], nil
	}
	cipher := c.asymmetric
	switch {
	case header.MessageType == openMessage && header.SecurityPolicyURI == ua.SecurityPolicyURINone:
		// Some servers refuse in the clear. Nothing else is believed in that form.
		if _, err := decode[*ua.OpenSecureChannelResponse](chunk[headerBytes+8:]); err != nil {
			return nil, err
		}
		return nil, errForged
	case header.MessageType == openMessage:
	case header.TokenID == c.token.id && c.token.cipher != nil:
		cipher = c.token.cipher
	case header.TokenID == c.previous.id && c.previous.cipher != nil:
		cipher = c.previous.cipher
	default:
		return nil, errForged
	}
	return unseal(chunk, headerBytes, cipher, c.encrypts(header.MessageType))
}

func unseal(chunk []byte, headerBytes int, cipher *uapolicy.EncryptionAlgorithm, encrypted bool) ([]byte, error) {
	if encrypted {
		plain, err := cipher.Decrypt(bytes.Clone(chunk[headerBytes:]))
		if err != nil {
			return nil, errForged
		}
		chunk = slices.Concat(chunk[:headerBytes], plain)
	}
	end := len(chunk) - cipher.RemoteSignatureLength()
	if end < headerBytes+8 || cipher.VerifySignature(chunk[:end], chunk[end:]) != nil {
		return nil, errForged
	}
	switch {
	case encrypted && cipher.SignatureLength() > longKeyBytes:
		end -= 2 + int(le.Uint16(chunk[end-2:]))
	case encrypted:
		end -= 1 + int(chunk[end-1])
	}
	if end < headerBytes+8 {
		return nil, errForged
	}
	return chunk[headerBytes:end], nil
}
