package core

import (
	"slices"

	"chuckswap/agent/internal/frame"
	"chuckswap/agent/protocol"
)

// Link makes the perfect channel that the protocol assumes. Messages are
// numbered, and each goes out in every frame until the peer acknowledges it.
type Link struct {
	Sent     uint64          `json:"sent"`
	Received uint64          `json:"received"`
	Outbox   []frame.Message `json:"outbox"`
}

func (l *Link) send(m protocol.Message) {
	l.Sent++
	l.Outbox = append(l.Outbox, frame.Message{Number: l.Sent, Kind: m.Kind, Level: m.Level})
}

// accept drops what f acknowledges, and returns its messages that are new to us.
// Dropping needs no commit: after a crash those messages are only sent again.
func (l *Link) accept(f frame.Frame) []frame.Message {
	l.Outbox = slices.DeleteFunc(l.Outbox, func(m frame.Message) bool { return m.Number <= f.Ack })
	for i, m := range f.Messages {
		if m.Number > l.Received {
			return f.Messages[i:]
		}
	}
	return nil
}

// forgot reports whether f shows that we once sent or acknowledged more than we remember.
func (l *Link) forgot(f frame.Frame) bool {
	return f.Ack > l.Sent || f.Sent-uint64(len(f.Messages)) > l.Received
}

func (l *Link) used() bool { return l.Sent > 0 || l.Received > 0 }
