package channel

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
	"github.com/gopcua/opcua/uasc"
)

// A chunk begins with one of these types and one of these marks.
const (
	openMessage    = "OPN"
	serviceMessage = "MSG"
	closeMessage   = "CLO"
	errorMessage   = "ERR"

	finalChunk   = 'F'
	partialChunk = 'C'
	abortChunk   = 'A'
)

var le = binary.LittleEndian

func (c *Channel) send(kind string, request Request, deadline time.Time) error {
	c.requestID = max(c.requestID+1, 1)
	c.unanswered, c.reply = true, nil
	body := c.encode(request, time.Until(deadline))
	const overhead = 128 // headers, padding and signature
	for room := c.chunkBytes - overhead; len(body) > room; body = body[room:] {
		if err := c.sendChunk(kind, partialChunk, body[:room]); err != nil {
			return err
		}
	}
	return c.sendChunk(kind, finalChunk, body)
}

// encode puts the service's id and a request header (OPC 10000-4, 7.33) in front of the body.
func (c *Channel) encode(request Request, timeout time.Duration) []byte {
	b := ua.NewBuffer(make([]byte, 0, 64+len(c.session)+len(request.body)))
	b.WriteByte(byte(ua.NodeIDTypeFourByte))
	b.WriteByte(0) // namespace
	b.WriteUint16(request.service)
	b.Write(c.session)
	b.WriteTime(time.Now())
	b.WriteUint32(c.requestID)
	b.WriteUint32(0) // no diagnostics
	b.WriteInt32(-1) // no audit entry
	b.WriteUint32(uint32(max(timeout.Milliseconds(), 1)))
	b.Write([]byte{0, 0, 0}) // no additional header
	b.Write(request.body)
	return b.Bytes()
}

func (c *Channel) sendChunk(kind string, mark byte, body []byte) error {
	chunk := append(append(c.out[:0], kind...), mark, 0, 0, 0, 0)
	chunk = le.AppendUint32(chunk, c.id)
	cipher := c.token.cipher
	if kind == openMessage {
		header, err := c.asymmetricHeader().Encode()
		if err != nil {
			return err
		}
		chunk, cipher = append(chunk, header...), c.asymmetric
	} else {
		chunk = le.AppendUint32(chunk, c.token.id)
	}
	headerBytes := len(chunk)
	chunk = le.AppendUint32(le.AppendUint32(chunk, c.nextSequence()), c.requestID)
	chunk = append(chunk, body...)
	c.out = chunk

	le.PutUint32(chunk[4:], uint32(len(chunk)))
	var err error
	if c.secured() {
		if chunk, err = seal(chunk, headerBytes, cipher, c.encrypts(kind)); err != nil {
			return err
		}
	}
	_, err = c.conn.Write(chunk)
	return err
}

func (c *Channel) asymmetricHeader() *uasc.AsymmetricSecurityHeader {
	if !c.secured() {
		return uasc.NewAsymmetricSecurityHeader(c.security.Policy, nil, nil)
	}
	return uasc.NewAsymmetricSecurityHeader(c.security.Policy, c.security.Certificate, uapolicy.Thumbprint(c.security.Server.Raw))
}

// encrypts: the exchange of keys is encrypted in mode Sign too.
func (c *Channel) encrypts(kind string) bool {
	return kind == openMessage || c.security.Mode == ua.MessageSecurityModeSignAndEncrypt
}

// longKeyBytes is the RSA key size above which padding takes a second length byte.
const longKeyBytes = 256

// seal pads, signs and encrypts a chunk (OPC 10000-6, 6.7.2.5).
func seal(chunk []byte, headerBytes int, cipher *uapolicy.EncryptionAlgorithm, encrypt bool) ([]byte, error) {
	sealedBytes := len(chunk) - headerBytes + cipher.SignatureLength()
	if encrypt {
		lengthBytes, block := 1, cipher.PlaintextBlockSize()
		if cipher.RemoteSignatureLength() > longKeyBytes {
			lengthBytes = 2
		}
		padding := (block - (sealedBytes+lengthBytes)%block) % block
		chunk = append(chunk, slices.Repeat([]byte{byte(padding)}, padding+1)...)
		if lengthBytes == 2 {
			chunk = append(chunk, byte(padding>>8))
		}
		sealedBytes = (sealedBytes + lengthBytes + padding) / block * cipher.BlockSize()
	}
	le.PutUint32(chunk[4:], uint32(headerBytes+sealedBytes))
	signature, err := cipher.Signature(chunk)
	if chunk = append(chunk, signature...); err != nil || !encrypt {
		return chunk, err
	}
	encrypted, err := cipher.Encrypt(chunk[headerBytes:])
	return append(chunk[:headerBytes], encrypted...), err
}
