package handshake

import (
	"testing"
	"time"

	"chuckswap/agent/protocol"
	"chuckswap/config"
)

func TestARestartInTheMiddleOfAReadDoesNotRaiseStatus(t *testing.T) {
	cfg := &config.Config{Levels: config.Levels{{ToPLC: config.Uint(2)}}}
	cfg.PLC = config.PLC{Poll: time.Second, Tags: map[config.Tag]string{config.Status: "used"}}
	h, now := New(cfg, 255, 0), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	target := Target{Status: Ready, Answer: true, Round: 3, Peer: protocol.None}
	after := func(response, agreed, status uint64) Step {
		h.Sampled(now, map[config.Tag]config.Value{
			config.Request: config.Uint(response), config.Response: config.Uint(response),
			config.Agreed: config.Uint(agreed), config.Status: config.Uint(status),
		})
		return h.Next(now, target)
	}

	h.Next(now, target)
	after(3, 2, 1)
	if step := after(3, 2, 0); !step.Read {
		t.Fatalf("after the torn Read came %+v, want another Read", step)
	}
	if step := after(0, 0, 0); step.Write != config.Agreed {
		t.Fatalf("after the cleared tags came %+v, want the repair of agreed", step)
	}
}
