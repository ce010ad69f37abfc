package scenario

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/relay"
	"chuckswap/firmware-sim/internal/rig"
)

// linkNames lists all, a.plc, a.brokers, a.broker1 and so on.
func (s setup) linkNames() []string {
	names := []string{"all"}
	for _, side := range sideNames {
		names = append(names, side+".plc", side+".brokers")
		for n := range max(s.brokers, 1) {
			names = append(names, fmt.Sprintf("%s.broker%d", side, n+1))
		}
	}
	return names
}

func onLinks(do func(*relay.Relay)) func(arguments) action {
	return func(args arguments) (a action) {
		names := args.setup.linkNames()
		for _, f := range args.list() {
			if i := f.choice(names...); i >= 0 {
				a.addLink(names[i], do)
			}
		}
		return a
	}
}

func parseDelay(args arguments) (a action) {
	names := args.setup.linkNames()
	delays, ok := args.section(names...)
	if ok && len(delays) == 0 {
		args.fail("no link is named", "write it as {a.brokers: 50ms}")
	}
	for _, name := range names {
		if f := delays[name]; f.present() {
			d := f.duration(0, time.Minute)
			a.addLink(name, func(r *relay.Relay) { r.Delay(d) })
		}
	}
	return a
}

func (a *action) addLink(name string, do func(*relay.Relay)) {
	sideName, link, _ := strings.Cut(name, ".")
	for side := range sideNames {
		if name != "all" && sideName != sideNames[side] {
			continue
		}
		a.add(side, relayed(link), func(_ context.Context, _ *run, s *rig.Side) error {
			for _, r := range relays(s, link) {
				do(r)
			}
			return nil
		})
	}
}

func relayed(link string) sideNeed {
	return func(o rig.Options, s rig.SideOptions) string {
		if o.AsInstalled {
			return "runs as installed, so its links do not pass through the bench"
		}
		secure := slices.ContainsFunc(s.Brokers, func(b config.Broker) bool { return b.TLS != nil })
		return unless(link == "plc" || !secure, "reaches a broker over TLS, which does not pass through the bench")
	}
}

func relays(s *rig.Side, link string) []*relay.Relay {
	switch link {
	case "":
		return s.Links()
	case "plc":
		return []*relay.Relay{s.PLCLink}
	case "brokers":
		return s.BrokerLinks
	default:
		n, _ := strconv.Atoi(strings.TrimPrefix(link, "broker")) // linkNames wrote it
		return s.BrokerLinks[n-1 : n]
	}
}

func onBrokers(restart bool) func(arguments) action {
	return func(args arguments) (a action) {
		names := []string{"all"}
		for n := range max(args.setup.brokers, 1) {
			names = append(names, strconv.Itoa(n+1))
		}
		chosen := args.choice(names...)
		a.needs = []need{func(o rig.Options) string {
			return unless(!o.AsInstalled && o.Brokers == nil, "the brokers are outside")
		}}
		a.then(func(_ context.Context, r *run) (err error) {
			for i, b := range r.rig.Brokers {
				if chosen != 0 && chosen != i+1 {
					continue
				}
				if b.Stop(); restart {
					err = errors.Join(err, b.Restart())
				}
			}
			return err
		})
		return a
	}
}
