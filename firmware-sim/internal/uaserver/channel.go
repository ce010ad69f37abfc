package uaserver

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uacp"
)

const (
	openTimeout  = 10 * time.Second // for Hello and OpenSecureChannel together
	writeTimeout = 5 * time.Second

	minChunk       = 8192 // the least that the standard allows
	maxChunk       = 65535
	chunkOverhead  = 128 // more than a symmetric chunk's headers, padding and signature
	maxMessage     = 256 << 10
	transportBytes = 8  // type and size
	symmetricBytes = 16 // and then the channel's and the token's id
	sequenceBytes  = 8  // sequence number and request id
)

// channel is one client's connection and the secure channel on it. One
// goroutine receives; subscriptions send from theirs.
type channel struct {
	conn     net.Conn
	in       *bufio.Reader
	security Security
	since    time.Time
	closed   atomic.Bool

	// Fixed once the channel is open.
	id       uint32
	limits   uacp.Acknowledge
	peer     peer
	received uint32 // the last sequence number
	renewed  *token // issued, but not yet used by the client

	mu    sync.Mutex // held while sending
	token *token
	sent  uint32
}

// call is a request and the way to answer it.
type call struct {
	channel *channel
	id      uint32
	request ua.Request
}

func newChannel(conn net.Conn, security Security) *channel {
	return &channel{
		conn: conn, in: bufio.NewReader(conn), security: security, since: time.Now(),
		limits: uacp.Acknowledge{ReceiveBufSize: minChunk},
	}
}

func (c *channel) close() {
	c.closed.Store(true)
	c.conn.Close()
}

// abort tells the client why the connection is about to close.
func (c *channel) abort(status ua.StatusCode) {
	c.mu.Lock()
	defer c.mu.Unlock()
	body, _ := (&uacp.Error{ErrorCode: uint32(status)}).Encode()
	_ = c.write(protection{}, []byte("ERRFsize"), body) // the connection closes either way
}

func (c *channel) hello() error {
	if err := c.conn.SetReadDeadline(time.Now().Add(openTimeout)); err != nil {
		return err
	}
	chunk, err := c.read()
	if err != nil {
		return err
	}
	var hello uacp.Hello
	if _, err := hello.Decode(chunk[transportBytes:]); err != nil || string(chunk[:4]) != "HELF" {
		return ua.StatusBadTCPMessageTypeInvalid
	}
	if min(hello.SendBufSize, hello.ReceiveBufSize) < minChunk {
		return ua.StatusBadConnectionRejected
	}
	c.limits = uacp.Acknowledge{
		ReceiveBufSize: min(hello.SendBufSize, maxChunk), SendBufSize: min(hello.ReceiveBufSize, maxChunk),
		MaxMessageSize: maxMessage,
	}
	body, _ := c.limits.Encode()
	return c.write(protection{}, []byte("ACKFsize"), body)
}

// receive returns the next service request, and opens and renews the channel on the way.
func (c *channel) receive() (call, error) {
	var message []byte
	for {
		chunk, err := c.read()
		if err != nil {
			return call{}, err
		}
		switch string(chunk[:4]) {
		case "OPNF":
			if err := c.open(chunk); err != nil {
				return call{}, err
			}
			continue
		case "CLOF":
			return call{}, io.EOF
		case "MSGC", "MSGF", "MSGA":
		default:
			return call{}, ua.StatusBadTCPMessageTypeInvalid
		}
		id, body, err := c.openSymmetric(chunk)
		if err != nil {
			return call{}, err
		}
		switch message = append(message, body...); {
		case len(message) > maxMessage:
			return call{}, ua.StatusBadRequestTooLarge
		case chunk[3] == 'A':
			message = nil
		case chunk[3] == 'F':
			request, err := decodeRequest(message)
			return call{c, id, request}, err
		}
	}
}

func decodeRequest(message []byte) (ua.Request, error) {
	_, service, err := ua.DecodeService(message)
	if request, ok := service.(ua.Request); ok && err == nil {
		return request, nil
	}
	return nil, ua.StatusBadDecodingError
}

func (c *channel) read() ([]byte, error) {
	header, err := c.in.Peek(transportBytes)
	if err != nil {
		return nil, err
	}
	size := binary.LittleEndian.Uint32(header[4:])
	if size < symmetricBytes || size > c.limits.ReceiveBufSize {
		return nil, ua.StatusBadTCPMessageTooLarge
	}
	chunk := make([]byte, size)
	_, err = io.ReadFull(c.in, chunk)
	return chunk, err
}

// answer sends a response, or a ServiceFault if status is not Good.
func (call call) answer(response ua.Response, status ua.StatusCode) {
	if status != ua.StatusOK {
		response = &ua.ServiceFault{}
	}
	message, err := encodeResponse(call.request, response, status)
	if err != nil || len(message) > maxMessage {
		message, _ = encodeResponse(call.request, &ua.ServiceFault{}, ua.StatusBadResponseTooLarge)
	}
	if call.channel.send(call.id, message) != nil {
		call.channel.close()
	}
}

func encodeResponse(request ua.Request, response ua.Response, status ua.StatusCode) ([]byte, error) {
	response.SetHeader(&ua.ResponseHeader{
		Timestamp: time.Now(), RequestHandle: request.Header().RequestHandle,
		ServiceResult: status, ServiceDiagnostics: &ua.DiagnosticInfo{},
	})
	message := ua.NewBuffer(nil)
	message.WriteStruct(ua.NewFourByteNodeID(0, ua.ServiceTypeID(response)))
	message.WriteStruct(response)
	return message.Bytes(), message.Error()
}

func (c *channel) send(requestID uint32, message []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(message) > 0 {
		n, kind := min(len(message), int(c.limits.SendBufSize)-chunkOverhead), "MSGCsize"
		if n == len(message) {
			kind = "MSGFsize"
		}
		header := appendWords([]byte(kind), c.id, c.token.id)
		if err := c.write(c.token.protection, header, c.sequenced(requestID, message[:n])); err != nil {
			return err
		}
		message = message[n:]
	}
	return nil
}

func (c *channel) sequenced(requestID uint32, body []byte) []byte {
	c.sent++
	return slices.Concat(appendWords(nil, c.sent, requestID), body)
}

func (c *channel) write(p protection, header, body []byte) error {
	chunk, err := p.seal(header, body)
	if err == nil {
		err = c.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	}
	if err == nil {
		_, err = c.conn.Write(chunk)
	}
	return err
}

func appendWords(b []byte, first, second uint32) []byte {
	return binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(b, first), second)
}
