package broker

import (
	"fmt"
	"net/url"
)

// StartNode runs one node of a cluster whose other nodes are other processes, so
// that one can be killed. Node 0 returns only once the cluster takes clients.
func StartNode(index, port int, routePorts []int) (*Broker, error) {
	b := &Broker{name: fmt.Sprintf("node-%d", index+1), port: port, clusterPort: routePorts[index]}
	for _, route := range routePorts {
		b.routes = append(b.routes, &url.URL{Scheme: "nats", Host: fmt.Sprintf("%s:%d", loopback, route)})
	}
	err := b.launch()
	if err == nil && index == 0 {
		err = createStreams(b.server, len(routePorts))
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}
