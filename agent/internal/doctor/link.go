package doctor

import (
	"context"
	"fmt"
	"sync"

	"chuckswap/agent/internal/frame"
	"chuckswap/agent/internal/journal"
	"chuckswap/agent/internal/mqtt"
	"chuckswap/agent/internal/report"
	"chuckswap/config"
)

func examineLink(ctx context.Context, cfg *config.Config, running *report.Report) (checks []Check) {
	heard, errs := make([]mqtt.Overheard, len(cfg.Brokers)), make([]error, len(cfg.Brokers))
	var group sync.WaitGroup
	for i, broker := range cfg.Brokers {
		group.Go(func() { heard[i], errs[i] = mqtt.Listen(ctx, cfg, broker, journal.NewID()) })
	}
	group.Wait()

	var best mqtt.Overheard
	var connected bool
	for i := range heard {
		connected = connected || errs[i] == nil
		if heard[i].Frame.Session != "" || best.Frame.Session == "" && heard[i].Drop != "" {
			best = heard[i]
		}
	}
	for i, broker := range cfg.Brokers {
		check := Check{OK, "broker", broker.URL + ": connected and subscribed"}
		if errs[i] != nil {
			check = Check{Fail, "broker", fmt.Sprintf("%s: %v", broker.URL, errs[i])}
		} else if heard[i].Frame.Session == "" && best.Frame.Session != "" {
			check = Check{Warn, "broker", broker.URL + ": the peer is heard only through another broker; check its config and this broker's ACL"}
		}
		checks = append(checks, check)
	}
	if !connected {
		return append(checks, Check{Skipped, "peer", "no broker"})
	}
	verdict, detail := examinePeer(cfg, best, running)
	return append(checks, Check{verdict, "peer", detail})
}

func examinePeer(cfg *config.Config, heard mqtt.Overheard, running *report.Report) (Verdict, string) {
	state, _ := journal.Inspect(cfg.StateDir) // a journal that cannot be read has its own line
	switch f := heard.Frame; {
	case f.Session == "" && heard.Drop != "":
		return Fail, mqtt.Explain(heard.Drop)
	case f.Session == "":
		return Fail, fmt.Sprintf("nothing from %s on %s within %v; start its agent, and check its pair, name and broker, and the broker's ACL",
			cfg.Peer, mqtt.FramesTopic(cfg.Pair, cfg.Peer), cfg.PeerTimeout)
	case f.Levels != frame.Fingerprint(cfg.Levels.Names()):
		return Fail, "the level tables differ; give both sides the same level numbers and names"
	case state.Pairing.Peer != "" && f.Journal != state.Pairing.Peer:
		return Fail, cfg.Peer + " has another journal than the one we are paired with; if it was replaced, run chuck-agent pair here"
	case f.Peer != "" && f.Peer != state.Identity:
		return Fail, fmt.Sprintf("%s is paired with another journal; if ours is a replacement, start this agent and run chuck-agent pair on %[1]s", cfg.Peer)
	case f.Halt != "":
		return Fail, cfg.Peer + " has halted; run chuck-agent status there"
	case running == nil:
		return OK, cfg.Peer + " is heard, with our key and level table; whether it hears us shows once this agent runs"
	case !running.Peer.OK:
		return Fail, running.Reason
	default:
		return OK, cfg.Peer + " is alive, and hears the running agent"
	}
}
