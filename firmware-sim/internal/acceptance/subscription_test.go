package acceptance

import (
	"io"
	"net"
	"sync/atomic"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/rig"
)

func TestASubscriptionThatTheBrokerLostIsMadeAgain(t *testing.T) {
	t.Parallel()
	p := wire(t, timeouts(brief, long))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	defer listener.Close()
	var lost atomic.Bool
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go loseSubscription(client, p.Rig, &lost)
		}
	}()
	p.A.Config.Brokers = []config.Broker{{URL: "tcp://" + listener.Addr().String()}}

	p.a.start()
	p.b.start()
	p.round(swap, swap, swap)
	if !lost.Load() {
		t.Error("no subscription was lost")
	}
}

// loseSubscription passes a client on to the rig's broker, which is made to confirm
// the first subscription for a topic that nobody writes.
func loseSubscription(client net.Conn, r *rig.Rig, lost *atomic.Bool) {
	defer client.Close()
	broker, err := net.DialTimeout("tcp", r.Brokers[0].Addr(), patience)
	if err != nil {
		return
	}
	defer broker.Close()
	go func() { _, _ = io.Copy(client, broker) }()
	for {
		packet, err := packets.ReadPacket(client)
		if subscribe, ok := packet.(*packets.SubscribePacket); ok && lost.CompareAndSwap(false, true) {
			subscribe.Topics = []string{"nowhere"}
		}
		if err != nil || packet.Write(broker) != nil {
			return
		}
	}
}
