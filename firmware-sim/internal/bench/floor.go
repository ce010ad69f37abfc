package bench

import (
	"context"
	"errors"
	"os"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"chuckswap/agent/protocol"
	"chuckswap/config"
	"chuckswap/plc"
)

// floor stands in an agent's place and does the least that could work if nothing
// ever failed: an agent's reads and writes, one message and one sync a side.
type floor struct {
	cfg     *config.Config
	session *plc.Session
	client  paho.Client
	file    *os.File
	wishes  chan protocol.Level // the peer's

	mine, theirs    protocol.Level
	request, agreed config.Value
}

func runFloor(ctx context.Context, cfg *config.Config) (err error) {
	f := &floor{cfg: cfg, wishes: make(chan protocol.Level, 2), mine: protocol.None, theirs: protocol.None}
	if f.session, err = plc.NewClient(cfg).Connect(ctx); err != nil {
		return err
	}
	defer f.session.Close()
	if f.file, err = os.Create(cfg.StateDir + ".floor"); err != nil {
		return err
	}
	defer f.file.Close()
	f.client = paho.NewClient(paho.NewClientOptions().AddBroker(cfg.Brokers[0].URL).SetAutoReconnect(false))
	if err := paho.WaitTokenTimeout(f.client.Connect(), patience); err != nil {
		return err
	}
	defer f.client.Disconnect(100)
	subscribed := f.client.Subscribe(f.topic(cfg.Peer), 1, func(_ paho.Client, m paho.Message) {
		f.wishes <- protocol.Level(m.Payload()[0])
	})
	if err := errors.Join(paho.WaitTokenTimeout(subscribed, patience), f.session.Write(ctx, config.Status, config.Int(1))); err != nil {
		return err
	}

	poll := time.NewTicker(cfg.PLC.Poll)
	defer poll.Stop()
	for err == nil {
		select {
		case <-ctx.Done():
			return nil
		case f.theirs = <-f.wishes:
			err = f.answer(ctx, true)
		case <-poll.C:
			err = f.poll(ctx)
		}
	}
	return err
}

func (f *floor) topic(name string) string { return "chuckswap/" + f.cfg.Pair + "/" + name + "/floor" }

func (f *floor) poll(ctx context.Context) error {
	tags, err := f.session.Read(ctx)
	if err != nil || f.mine != protocol.None || tags[config.Request] == tags[config.Response] {
		return err
	}
	if tags, err = f.session.Read(ctx); err != nil {
		return err
	}
	f.request, f.agreed = tags[config.Request], tags[config.Agreed]
	f.mine, _ = f.cfg.Levels.FromPLC(tags[config.Decision])
	if err := f.sync(); err != nil {
		return err
	}
	f.client.Publish(f.topic(f.cfg.Name), 1, false, []byte{byte(f.mine)})
	return f.answer(ctx, false)
}

// answer tells the PLC once both wishes are known.
func (f *floor) answer(ctx context.Context, sync bool) (err error) {
	if f.mine == protocol.None || f.theirs == protocol.None {
		return nil
	}
	agreed := f.cfg.Levels[min(f.mine, f.theirs)].ToPLC
	f.mine, f.theirs = protocol.None, protocol.None
	if sync {
		err = f.sync()
	}
	err = errors.Join(err, f.session.Write(ctx, config.Agreed, agreed))
	if err == nil && agreed != f.agreed {
		_, err = f.session.Read(ctx)
	}
	return errors.Join(err, f.session.Write(ctx, config.Response, f.request))
}

// sync overwrites a byte in place, the cheapest thing that a disk can be asked to keep.
func (f *floor) sync() error {
	_, err := f.file.WriteAt([]byte{byte(f.mine)}, 0)
	return errors.Join(err, fdatasync(f.file))
}
