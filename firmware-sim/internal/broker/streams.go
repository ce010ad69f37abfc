package broker

import (
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// createStreams makes in memory the JetStream streams behind MQTT. The server
// takes them as it finds them, and would otherwise put them on the disk, where
// they compete with the agents' journals.
func createStreams(s *server.Server, replicas int) error {
	conn, err := nats.Connect("", nats.InProcessServer(s))
	if err != nil {
		return fmt.Errorf("reach the embedded broker: %w", err)
	}
	defer conn.Close()
	js, err := conn.JetStream(nats.MaxWait(2 * time.Second))
	if err != nil {
		return fmt.Errorf("reach the embedded broker: %w", err)
	}
	deadline := time.Now().Add(startTimeout)
	for _, stream := range []nats.StreamConfig{
		{Name: "$MQTT_sess", Subjects: []string{"$MQTT.sess.>"}, MaxMsgsPerSubject: 1},
		// Kept by interest, as the server would have it, every acknowledgement is
		// checked against every subscriber. Agents need no broker to remember anything.
		// The default of 1,000 subscriptions is soon used up, as those of a dead node still count.
		{Name: "$MQTT_msgs", Subjects: []string{"$MQTT.msgs.>"}, MaxAge: 10 * time.Second, MaxBytes: 64 << 20, MaxConsumers: 50_000},
		{Name: "$MQTT_rmsgs", Subjects: []string{"$MQTT.rmsgs.>"}, MaxMsgsPerSubject: 1},
		{Name: "$MQTT_out", Subjects: []string{"$MQTT.out.>"}, Retention: nats.InterestPolicy},
		{
			Name: "$MQTT_qos2in", Subjects: []string{"$MQTT.qos2.in.>"},
			MaxMsgsPerSubject: 1, Discard: nats.DiscardNew, DiscardNewPerSubject: true,
		},
	} {
		stream.Storage, stream.Replicas = nats.MemoryStorage, replicas
		for { // a new cluster refuses until it has a leader and has met all its nodes
			_, err := js.AddStream(&stream)
			if err == nil || errors.Is(err, nats.ErrStreamNameAlreadyInUse) {
				break
			}
			if time.Now().After(deadline) {
				return fmt.Errorf("create the embedded broker's stream %s: %w", stream.Name, err)
			}
			time.Sleep(retryPause)
		}
	}
	return nil
}
