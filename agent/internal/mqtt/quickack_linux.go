package mqtt

import (
	"net"
	"syscall"
)

// quickAck acknowledges received TCP data at once. A broker that leaves Nagle's
// algorithm on, as Mosquitto does by default, otherwise holds each message back
// until our delayed ACK, about 40 ms. Linux forgets the option, hence after every read.
func quickAck(conn net.Conn) net.Conn {
	raw, err := conn.(*net.TCPConn).SyscallConn()
	if err != nil {
		return conn
	}
	return quickAcker{conn, raw}
}

type quickAcker struct {
	net.Conn
	raw syscall.RawConn
}

func (q quickAcker) Read(p []byte) (int, error) {
	n, err := q.Conn.Read(p)
	// A failure only costs time.
	_ = q.raw.Control(func(fd uintptr) {
		_ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, 1)
	})
	return n, err
}
