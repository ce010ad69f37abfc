package broker

import (
	"fmt"
	"net"
	"net/url"
	"slices"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const clusterSize = 3

// Cluster is three brokers that replicate every session and message.
type Cluster []*Broker

// StartCluster runs a cluster on free ports, and returns once it takes clients.
func StartCluster() (Cluster, error) {
	c, err := planCluster()
	for _, node := range c {
		if err == nil {
			err = node.launch()
		}
	}
	if err == nil {
		c.awaitLeader()
		err = createStreams(c[0].server, clusterSize)
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("start the embedded cluster: %w", err)
	}
	return c, nil
}

// URLs returns each node's MQTT address.
func (c Cluster) URLs() []string {
	urls := make([]string, len(c))
	for i, node := range c {
		urls[i] = node.URL()
	}
	return urls
}

// Close stops all nodes and removes their files.
func (c Cluster) Close() {
	for _, node := range c {
		node.Close()
	}
}

// planCluster picks the route ports, which all nodes must know before any starts.
func planCluster() (Cluster, error) {
	c := make(Cluster, clusterSize)
	routes := make([]*url.URL, clusterSize)
	for i := range c {
		listener, err := net.Listen("tcp", loopback+":0")
		if err != nil {
			return nil, err
		}
		defer listener.Close() // held until all differ
		routes[i] = &url.URL{Scheme: "nats", Host: listener.Addr().String()}
		c[i] = &Broker{
			name: fmt.Sprintf("node-%d", i+1), port: server.RANDOM_PORT,
			clusterPort: listener.Addr().(*net.TCPAddr).Port, routes: routes,
		}
	}
	return c, nil
}

// awaitLeader only saves time: a request to a cluster with no leader goes unanswered.
func (c Cluster) awaitLeader() {
	leads := func(b *Broker) bool { return len(b.server.JetStreamClusterPeers()) == clusterSize }
	for deadline := time.Now().Add(startTimeout); !slices.ContainsFunc(c, leads) && time.Now().Before(deadline); {
		time.Sleep(retryPause)
	}
}
