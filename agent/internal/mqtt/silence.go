package mqtt

import "time"

// resubscribeAfter is in peer time-outs. A new subscription costs a cluster dearly.
const resubscribeAfter = 5

// silence is a time in which one connection brings nothing from the peer.
// Its requests are not waited for: a broker that answers nothing is dropped anyway.
type silence struct {
	resubscribeAt time.Time // zero while the peer is heard
}

func (s *silence) tend(b *broker, client *client, now time.Time) {
	var silent bool
	b.update(func(h *Health) { silent = now.Sub(h.PeerHeard) > b.cfg.PeerTimeout })
	ours, theirs := FramesTopic(b.cfg.Pair, b.cfg.Name), FramesTopic(b.cfg.Pair, b.cfg.Peer)
	next := now.Add(resubscribeAfter * b.cfg.PeerTimeout)

	switch begun := !s.resubscribeAt.IsZero(); {
	case silent && !begun:
		// The peer may have been given our name.
		client.startSubscribe(ours, 0, b.onOwnTopic)
		s.resubscribeAt = next
	case silent && now.After(s.resubscribeAt):
		// A broker that has lost a subscription does not say so.
		client.Unsubscribe(theirs)
		client.startSubscribe(theirs, qos, b.fromPeer)
		s.resubscribeAt = next
	case !silent && begun:
		client.Unsubscribe(ours)
		s.resubscribeAt = time.Time{}
	}
}

func (b *broker) onOwnTopic(payload []byte) {
	f, err := b.out.Decode(payload)
	b.update(func(h *Health) {
		if err == nil && f.Journal != b.journal {
			h.Namesake = time.Now()
		}
	})
}
