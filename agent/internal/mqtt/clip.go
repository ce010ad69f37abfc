package mqtt

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"

	"chuckswap/agent/internal/frame"
)

// maxPacket leaves room for a topic beside a payload that is too large for a frame.
const maxPacket = frame.MaxSize + 1024

const publishPacket = 3

// clipped cuts an oversized PUBLISH down to maxPacket as it streams in, so that
// it is acknowledged and dropped like other rubbish. Paho would either allocate
// all of it or drop the connection, and for a retained message, for ever.
type clipped struct {
	net.Conn
	in     *bufio.Reader
	buffer [1 + binary.MaxVarintLen64]byte
	header []byte // still to hand on
	body   int    // bytes of the packet to hand on
	excess int    // bytes of the packet to discard
}

func clip(conn net.Conn) net.Conn { return &clipped{Conn: conn, in: bufio.NewReader(conn)} }

func (c *clipped) Read(p []byte) (int, error) {
	if len(c.header) == 0 && c.body == 0 {
		if err := c.nextPacket(); err != nil {
			return 0, err
		}
	}
	if len(c.header) > 0 {
		n := copy(p, c.header)
		c.header = c.header[n:]
		return n, nil
	}
	n, err := c.in.Read(p[:min(len(p), c.body)])
	c.body -= n
	return n, err
}

func (c *clipped) nextPacket() error {
	if _, err := c.in.Discard(c.excess); err != nil {
		return err
	}
	kind, err := c.in.ReadByte()
	if err != nil {
		return err
	}
	length, err := binary.ReadUvarint(c.in) // MQTT's remaining length has this very form
	if err != nil {
		return err
	}
	if length >= 1<<28 {
		return io.ErrUnexpectedEOF
	}
	c.body, c.excess = int(length), 0
	if kind>>4 == publishPacket && length > maxPacket {
		c.body, c.excess = maxPacket, int(length)-maxPacket
	}
	c.header = binary.AppendUvarint(append(c.buffer[:0], kind), uint64(c.body))
	return nil
}
