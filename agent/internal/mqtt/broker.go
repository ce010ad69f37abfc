package mqtt

import (
	"context"
	"errors"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"chuckswap/agent/internal/retry"
	"chuckswap/config"
)

const (
	// maxInFlight bounds what paho stores for a broker that has stopped answering.
	maxInFlight = 32
	farewell    = 500 * time.Millisecond
)

var errNoAck = errors.New("the broker has stopped acknowledging messages; check the broker and the network to it")

// broker is one connection. It has its own goroutine, so it can delay no other.
type broker struct {
	*Brokers
	settings   config.Broker
	clientID   string
	log        *retry.Log
	nextOut    chan []byte
	nextStatus chan []byte
	health     Health // guarded by Brokers.mu
}

type publication struct {
	token paho.Token
	due   time.Time
}

func (b *broker) run(ctx context.Context) {
	retry.Loop(ctx, func() retry.Backoff {
		if err := b.serve(ctx); ctx.Err() == nil {
			b.log.Fault("no connection to the broker", err)
			b.update(func(h *Health) { h.Connected, h.Problem = false, err.Error() })
		}
		return retry.Quick
	})
}

func (b *broker) update(change func(*Health)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change(&b.health)
}

// serve lasts for one connection.
func (b *broker) serve(ctx context.Context) error {
	status := statusTopic(b.cfg.Pair, b.cfg.Name)
	client, err := dial(ctx, b.settings, b.cfg.PeerTimeout, func(o *paho.ClientOptions) {
		o.SetClientID(b.clientID).SetBinaryWill(status, b.will, qos, true)
	})
	if err != nil {
		return err
	}
	defer client.close()
	if err := client.subscribe(ctx, FramesTopic(b.cfg.Pair, b.cfg.Peer), b.fromPeer); err != nil {
		return err
	}
	b.log.Mended("broker connected")
	b.update(func(h *Health) {
		h.Connected, h.Problem = true, ""
		if b.status != nil {
			replace(b.nextStatus, b.status)
		}
	})
	select {
	case b.connected <- struct{}{}:
	default:
	}

	err = b.pump(ctx, client)
	if ctx.Err() != nil {
		// A broker sends no will for a client that says goodbye, so we do.
		client.goodbye(status, b.will)
	}
	return err
}

// pump publishes until the connection fails or ctx ends.
func (b *broker) pump(ctx context.Context, client *client) error {
	frames, status := FramesTopic(b.cfg.Pair, b.cfg.Name), statusTopic(b.cfg.Pair, b.cfg.Name)
	check := time.NewTicker(b.cfg.PeerTimeout / 2)
	defer check.Stop()
	var inFlight []publication
	var quiet silence
	for {
		for len(inFlight) > 0 && done(inFlight[0].token) {
			inFlight = inFlight[1:]
		}
		nextOut, nextStatus := b.nextOut, b.nextStatus
		var room <-chan struct{}
		if len(inFlight) >= maxInFlight {
			nextOut, nextStatus, room = nil, nil, inFlight[0].token.Done()
		}
		select {
		case payload := <-nextOut:
			inFlight = append(inFlight, publication{client.Publish(frames, qos, false, payload), time.Now().Add(client.patience)})
		case payload := <-nextStatus:
			inFlight = append(inFlight, publication{client.Publish(status, qos, true, payload), time.Now().Add(client.patience)})
		case <-room:
		case now := <-check.C:
			if len(inFlight) > 0 && now.After(inFlight[0].due) && !done(inFlight[0].token) {
				return errNoAck
			}
			quiet.tend(b, client, now)
		case err := <-client.lost:
			return explainLoss(err)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (b *broker) fromPeer(payload []byte) {
	if b.deliver(payload) {
		b.update(func(h *Health) { h.PeerHeard = time.Now() })
	}
}

func done(token paho.Token) bool {
	select {
	case <-token.Done():
		return true
	default:
		return false
	}
}
