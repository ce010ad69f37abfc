// Package mqtt carries frames through every broker at once. It promises nothing
// about delivery: the core repeats whatever matters.
package mqtt

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"time"

	"chuckswap/agent/internal/frame"
	"chuckswap/agent/internal/retry"
	"chuckswap/config"
)

// Overflow is the Drop of a good frame that the agent had no time for.
const Overflow frame.Drop = "overflow"

// FramesTopic is where the named side publishes its frames.
func FramesTopic(pair, name string) string { return "chuckswap/" + pair + "/" + name + "/frames" }

func statusTopic(pair, name string) string { return "chuckswap/" + pair + "/" + name + "/status" }

// Brokers is the set of connections of one agent.
type Brokers struct {
	cfg       *config.Config
	out, in   frame.Codec
	will      []byte
	brokers   []*broker
	frames    chan frame.Frame
	connected chan struct{}

	mu       sync.Mutex
	journal  frame.ID // of the frames that we publish
	status   []byte
	dropLog  *retry.Log
	drops    map[frame.Drop]uint64
	lastDrop map[frame.Drop]time.Time
}

// New prepares the connections. Will is the status message of an agent that is gone.
func New(cfg *config.Config, id frame.ID, will []byte, log *slog.Logger) *Brokers {
	b := &Brokers{
		cfg: cfg, will: will, dropLog: retry.NewLog(log),
		out:    frame.NewCodec(cfg.Pair, cfg.Name, cfg.Peer, cfg.Key, cfg.AcceptKey),
		in:     frame.NewCodec(cfg.Pair, cfg.Peer, cfg.Name, cfg.Key, cfg.AcceptKey),
		frames: make(chan frame.Frame, 64), connected: make(chan struct{}, 1),
		drops: map[frame.Drop]uint64{}, lastDrop: map[frame.Drop]time.Time{},
	}
	for i, settings := range cfg.Brokers {
		b.brokers = append(b.brokers, &broker{
			Brokers: b, settings: settings, clientID: fmt.Sprintf("chuck%s%d", id, i),
			log:     retry.NewLog(log.With("broker", settings.URL)),
			nextOut: make(chan []byte, 1), nextStatus: make(chan []byte, 1),
			health: Health{URL: settings.URL, Problem: "connecting"},
		})
	}
	return b
}

// Run keeps every broker connected until ctx ends.
func (b *Brokers) Run(ctx context.Context) {
	var group sync.WaitGroup
	for _, broker := range b.brokers {
		group.Go(func() { broker.run(ctx) })
	}
	group.Wait()
}

// Frames delivers the peer's frames, once for each broker that carried them.
func (b *Brokers) Frames() <-chan frame.Frame { return b.frames }

// Connected signals that a broker has just come up.
func (b *Brokers) Connected() <-chan struct{} { return b.connected }

// Publish never blocks. A broker that lags skips to the newest frame.
func (b *Brokers) Publish(f frame.Frame) {
	payload := b.out.Encode(f)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.journal = f.Journal
	for _, broker := range b.brokers {
		replace(broker.nextOut, payload)
	}
}

// Announce sets the retained status message.
func (b *Brokers) Announce(status []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if bytes.Equal(status, b.status) {
		return
	}
	b.status = status
	for _, broker := range b.brokers {
		replace(broker.nextStatus, status)
	}
}

// replace puts payload in a one-place channel. Senders hold Brokers.mu.
func replace(slot chan []byte, payload []byte) {
	select {
	case <-slot:
	default:
	}
	slot <- payload
}

// deliver runs on paho's goroutine, and so must never wait. It reports a good frame.
func (b *Brokers) deliver(payload []byte) bool {
	f, err := b.in.Decode(payload)
	var drop frame.Drop
	if errors.As(err, &drop) {
		b.dropped(drop)
		return false
	}
	select {
	case b.frames <- f:
	default:
		b.dropped(Overflow)
	}
	return true
}

func (b *Brokers) dropped(drop frame.Drop) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.drops[drop]++
	b.lastDrop[drop] = time.Now()
	b.dropLog.Fault("dropped a message on the peer's topic", errors.New(Explain(drop)))
}

// Dropped counts the payloads dropped so far, and says when each kind last was.
func (b *Brokers) Dropped() (map[frame.Drop]uint64, map[frame.Drop]time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return maps.Clone(b.drops), maps.Clone(b.lastDrop)
}

// Health describes one broker's connection, for reports.
type Health struct {
	URL       string
	Connected bool
	Problem   string
	PeerHeard time.Time // the last frame of the peer through this broker
	Namesake  time.Time // the last frame of another agent on our own topic
}

// Health returns the state of each broker, in the config's order.
func (b *Brokers) Health() []Health {
	b.mu.Lock()
	defer b.mu.Unlock()
	all := make([]Health, len(b.brokers))
	for i, broker := range b.brokers {
		all[i] = broker.health
	}
	return all
}
