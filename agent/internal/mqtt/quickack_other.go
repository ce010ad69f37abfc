//go:build !linux

package mqtt

import "net"

// quickAck needs a Linux socket option. Elsewhere, turn Nagle's algorithm off in the broker.
func quickAck(conn net.Conn) net.Conn { return conn }
