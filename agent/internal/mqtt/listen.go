package mqtt

import (
	"context"
	"errors"

	paho "github.com/eclipse/paho.mqtt.golang"

	"chuckswap/agent/internal/frame"
	"chuckswap/config"
)

// Overheard is what a passive listener found on the peer's topic.
type Overheard struct {
	Frame frame.Frame // zero if none came
	Drop  frame.Drop  // why the last other payload was no frame
}

// Listen connects to one broker and waits peer_timeout for a frame of the peer.
// It publishes nothing and leaves no will, so a running agent does not notice.
func Listen(ctx context.Context, cfg *config.Config, broker config.Broker, id frame.ID) (Overheard, error) {
	client, err := dial(ctx, broker, cfg.PeerTimeout, func(o *paho.ClientOptions) { o.SetClientID("chuck" + string(id) + "d") })
	if err != nil {
		return Overheard{}, err
	}
	defer client.close()
	defer client.Disconnect(uint(farewell.Milliseconds()))

	payloads := make(chan []byte, 16)
	err = client.subscribe(ctx, FramesTopic(cfg.Pair, cfg.Peer), func(payload []byte) {
		select {
		case payloads <- payload:
		default:
		}
	})
	if err != nil {
		return Overheard{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, cfg.PeerTimeout)
	defer cancel()
	codec := frame.NewCodec(cfg.Pair, cfg.Peer, cfg.Name, cfg.Key, cfg.AcceptKey)
	for heard := (Overheard{}); ; {
		select {
		case payload := <-payloads:
			if heard.Frame, err = codec.Decode(payload); !errors.As(err, &heard.Drop) {
				return heard, nil
			}
		case <-ctx.Done():
			return heard, nil
		}
	}
}
