package mqtt

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/url"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"chuckswap/config"
)

const (
	qos          = 1
	leastWait    = 2 * time.Second
	mqtt311      = 4
	subackFailed = 0x80
)

// client is one paho client for one connection. Paho's own reconnect is off: it
// replays old messages out of order and does not subscribe again.
type client struct {
	paho.Client
	socket   net.Conn
	patience time.Duration // for any answer of the broker
	lost     chan error
}

func dial(ctx context.Context, broker config.Broker, peerTimeout time.Duration, set func(*paho.ClientOptions)) (*client, error) {
	c := &client{patience: max(peerTimeout, leastWait), lost: make(chan error, 1)}
	stream, err := c.open(ctx, broker)
	if err != nil {
		return nil, explainDial(err)
	}
	options := paho.NewClientOptions().AddBroker(broker.URL).SetProtocolVersion(mqtt311).
		SetUsername(broker.Username).SetPassword(string(broker.Password)).
		SetAutoReconnect(false).SetConnectTimeout(c.patience).SetWriteTimeout(c.patience).
		SetKeepAlive(2 * c.patience).SetPingTimeout(c.patience).SetMaxIncomingPacketSize(maxPacket).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return stream, nil }).
		SetDefaultPublishHandler(func(paho.Client, paho.Message) {}). // or a stray message is never acknowledged
		SetConnectionLostHandler(func(_ paho.Client, err error) { c.lost <- err })
	set(options)
	c.Client = paho.NewClient(options)
	if err := c.await(ctx, c.Connect()); err != nil {
		c.socket.Close()
		return nil, explainDial(err)
	}
	return c, nil
}

func (c *client) open(ctx context.Context, broker config.Broker) (net.Conn, error) {
	address, err := url.Parse(broker.URL)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, c.patience)
	defer cancel()
	if c.socket, err = new(net.Dialer).DialContext(ctx, "tcp", address.Host); err != nil {
		return nil, err
	}
	stream := quickAck(c.socket)
	if broker.TLS != nil {
		settings := broker.TLS.Clone()
		settings.ServerName = address.Hostname()
		secure := tls.Client(stream, settings)
		if err := secure.HandshakeContext(ctx); err != nil {
			c.socket.Close()
			return nil, err
		}
		stream = secure
	}
	return clip(stream), nil
}

// startSubscribe does not wait for the broker's answer.
func (c *client) startSubscribe(topic string, qos byte, handle func(payload []byte)) paho.Token {
	return c.Subscribe(topic, qos, func(_ paho.Client, m paho.Message) { handle(m.Payload()) })
}

func (c *client) subscribe(ctx context.Context, topic string, handle func(payload []byte)) error {
	token := c.startSubscribe(topic, qos, handle)
	if err := c.await(ctx, token); err != nil {
		return fmt.Errorf("cannot subscribe to %s: %w; check the broker's log", topic, err)
	}
	if token.(*paho.SubscribeToken).Result()[topic] == subackFailed {
		return fmt.Errorf("the broker refuses a subscription to %s; let this user read that topic in its ACL, or see its log for a limit that is reached", topic)
	}
	return nil
}

func (c *client) await(ctx context.Context, token paho.Token) error {
	ctx, cancel := context.WithTimeout(ctx, c.patience)
	defer cancel()
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// goodbye leaves a last retained message and disconnects politely, if that is quick.
func (c *client) goodbye(topic string, payload []byte) {
	defer time.AfterFunc(farewell, c.close).Stop()
	if c.Publish(topic, qos, true, payload).WaitTimeout(farewell) {
		c.Disconnect(uint(farewell.Milliseconds()))
	}
}

// close needs nothing of the broker. Paho ends its goroutines when its socket fails.
func (c *client) close() { c.socket.Close() }
