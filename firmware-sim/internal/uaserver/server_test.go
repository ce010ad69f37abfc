package uaserver_test

import (
	"context"
	"crypto/rsa"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gopcua/opcua"
	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/uaserver"
)

const (
	patience       = 30 * time.Second
	none           = ua.MessageSecurityModeNone
	sign           = ua.MessageSecurityModeSign
	signAndEncrypt = ua.MessageSecurityModeSignAndEncrypt
)

var request, agreed = ua.NewStringNodeID(2, "request"), ua.NewNumericNodeID(5, 27)

type memory struct{ sync.Map }

func (m *memory) ReadTag(tag config.Tag) (config.Value, ua.StatusCode) {
	v, _ := m.LoadOrStore(tag, config.Int(0))
	return v.(config.Value), ua.StatusOK
}

func (m *memory) WriteTag(tag config.Tag, v config.Value) ua.StatusCode {
	m.Store(tag, v)
	return ua.StatusOK
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, o uaserver.Options) *uaserver.Server {
	t.Helper()
	t.Parallel()
	o.Memory, o.Variables = &memory{}, []uaserver.Variable{
		{Tag: config.Request, Name: "Request", NodeID: "nsu=urn:test;s=request", Type: uaserver.Int16},
		{Tag: config.Agreed, Name: "Agreed", NodeID: "ns=5;i=27", Type: uaserver.String},
	}
	s, err := uaserver.Start(o)
	must(t, err)
	t.Cleanup(s.Close)
	return s
}

func dial(t *testing.T, s *uaserver.Server, options ...opcua.Option) (*opcua.Client, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	client, err := opcua.NewClient(s.Endpoint(), append(options, opcua.AutoReconnect(false))...)
	must(t, err)
	t.Cleanup(func() { client.Close(context.Background()) })
	return client, client.Connect(ctx)
}

func connect(t *testing.T, s *uaserver.Server, options ...opcua.Option) *opcua.Client {
	t.Helper()
	client, err := dial(t, s, options...)
	must(t, err)
	return client
}

func write(t *testing.T, client *opcua.Client, node *ua.NodeID, value *ua.DataValue) ua.StatusCode {
	t.Helper()
	value.UpdateMask()
	response, err := client.Write(t.Context(), &ua.WriteRequest{
		NodesToWrite: []*ua.WriteValue{{NodeID: node, AttributeID: ua.AttributeIDValue, Value: value}},
	})
	must(t, err)
	return response.Results[0]
}

func holding[T any](v T) *ua.DataValue { return &ua.DataValue{Value: ua.MustVariant(v)} }

// roundTrip writes and reads back more than fits in a chunk.
func roundTrip(t *testing.T, client *opcua.Client) {
	t.Helper()
	text := strings.Repeat("wafer", 20_000)
	if status := write(t, client, agreed, holding(text)); status != ua.StatusOK {
		t.Fatal(status)
	}
	got, err := client.Node(agreed).Value(t.Context())
	must(t, err)
	if got.String() != text {
		t.Fatal("read back something else")
	}
}

func TestOnlyAnExactValueIsWritten(t *testing.T) {
	client := connect(t, start(t, uaserver.Options{Limits: uaserver.Limits{RefuseTimestamps: true}}))
	for name, c := range map[string]struct {
		node  *ua.NodeID
		value *ua.DataValue
		want  ua.StatusCode
	}{
		"right":         {request, holding(int16(-7)), ua.StatusOK},
		"wider":         {request, holding(int32(1)), ua.StatusBadTypeMismatch},
		"unsigned":      {request, holding(uint16(1)), ua.StatusBadTypeMismatch},
		"text":          {request, holding("1"), ua.StatusBadTypeMismatch},
		"array":         {request, holding([]int16{1}), ua.StatusBadTypeMismatch},
		"null":          {request, &ua.DataValue{}, ua.StatusBadTypeMismatch},
		"timestamp":     {request, &ua.DataValue{Value: ua.MustVariant(int16(1)), SourceTimestamp: time.Now()}, ua.StatusBadWriteNotSupported},
		"status":        {request, &ua.DataValue{Value: ua.MustVariant(int16(1)), Status: ua.StatusUncertain}, ua.StatusBadWriteNotSupported},
		"unknown node":  {ua.NewStringNodeID(99, "request"), holding(int16(1)), ua.StatusBadNodeIDUnknown},
		"standard node": {ua.NewNumericNodeID(0, id.Server_ServiceLevel), holding(uint8(1)), ua.StatusBadNotWritable},
	} {
		if got := write(t, client, c.node, c.value); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
	got, err := client.Node(request).Value(t.Context())
	must(t, err)
	if got.Value() != int16(-7) {
		t.Errorf("the tag holds %#v", got.Value())
	}
}

func TestNodeLimitIsStatedAndEnforced(t *testing.T) {
	client := connect(t, start(t, uaserver.Options{Limits: uaserver.Limits{Nodes: 2}}))
	limit, err := client.Node(ua.NewNumericNodeID(0, id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)).Value(t.Context())
	must(t, err)
	_, err = client.Read(t.Context(), &ua.ReadRequest{NodesToRead: slices.Repeat([]*ua.ReadValueID{{NodeID: request}}, 3)})
	if limit.Uint() != 2 || !errors.Is(err, ua.StatusBadTooManyOperations) {
		t.Errorf("limit %v, error %v", limit.Value(), err)
	}
}

func TestSessionsAreLimitedUntilTheyExpire(t *testing.T) {
	s := start(t, uaserver.Options{Limits: uaserver.Limits{Sessions: 1, HoldSessions: true}})
	connect(t, s, opcua.SessionTimeout(3*time.Second))
	if _, err := dial(t, s); !errors.Is(err, ua.StatusBadTooManySessions) {
		t.Fatalf("second session: %v", err)
	}
	for deadline := time.Now().Add(patience); ; time.Sleep(200 * time.Millisecond) {
		if _, err := dial(t, s); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

func TestNoServiceWithoutASession(t *testing.T) {
	client, err := opcua.NewClient(start(t, uaserver.Options{}).Endpoint(), opcua.AutoReconnect(false))
	must(t, err)
	must(t, client.Dial(t.Context()))
	defer client.Close(t.Context())
	_, err = client.Read(t.Context(), &ua.ReadRequest{NodesToRead: []*ua.ReadValueID{{NodeID: request}}})
	if !errors.Is(err, ua.StatusBadSessionIDInvalid) {
		t.Errorf("got %v", err)
	}
}

func TestPortChecksDisturbNobody(t *testing.T) {
	s := start(t, uaserver.Options{Limits: uaserver.Limits{Sessions: 2}})
	working := connect(t, s)
	for i := range 200 { // more idle connections than the server has room for
		conn, err := net.Dial("tcp", s.Addr())
		must(t, err)
		defer conn.Close()
		switch i % 4 {
		case 0:
			must(t, conn.(*net.TCPConn).SetLinger(0)) // a reset
			conn.Close()
		case 1:
			_, _ = conn.Write([]byte("GET / HTTP/1.1\r\nHost: plc\r\n\r\n")) // it may be closed already
		case 2:
			_, _ = conn.Write([]byte("HELF\x40\x00\x00\x00cut short"))
		}
	}
	roundTrip(t, working)
	roundTrip(t, connect(t, s))
}

// secured returns a client's options for one policy and mode.
func secured(server *uaserver.Identity, client tls.Certificate, policy string, mode ua.MessageSecurityMode) []opcua.Option {
	return []opcua.Option{
		opcua.SecurityPolicy(policy), opcua.SecurityMode(mode), opcua.RemoteCertificate(server.Certificate),
		opcua.Certificate(client.Certificate[0]), opcua.PrivateKey(client.PrivateKey.(*rsa.PrivateKey)),
	}
}

func TestSecurityOnOfferWorksAndNoOtherDoes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "identity.pem")
	identity, err := uaserver.KeepIdentity(path)
	must(t, err)
	own, err := tls.LoadX509KeyPair(path, path)
	must(t, err)
	for _, offered := range []ua.MessageSecurityMode{none, sign, signAndEncrypt} {
		t.Run(offered.String(), func(t *testing.T) {
			s := start(t, uaserver.Options{Security: uaserver.Security{Modes: []ua.MessageSecurityMode{offered}, Identity: identity}})
			if _, err := dial(t, s); (err == nil) != (offered == none) {
				t.Errorf("with no security: %v", err)
			}
			for _, policy := range []string{"Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss", "Basic256"} {
				for _, mode := range []ua.MessageSecurityMode{sign, signAndEncrypt} {
					client, err := dial(t, s, secured(identity, own, policy, mode)...)
					if (err == nil) != (mode == offered && policy != "Basic256") {
						t.Fatalf("%s, %v: %v", policy, mode, err)
					}
					if err == nil {
						roundTrip(t, client)
						must(t, client.SecureChannel().Renew(t.Context()))
						roundTrip(t, client)
					}
				}
			}
		})
	}
}

func TestAUserNameIsRefused(t *testing.T) {
	_, err := dial(t, start(t, uaserver.Options{}), opcua.AuthUsername("operator", "secret"))
	if !errors.Is(err, ua.StatusBadIdentityTokenRejected) {
		t.Errorf("got %v", err)
	}
}

func TestIdentityIsKeptAndNeverOverwritten(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "identity.pem")
	first, err := uaserver.KeepIdentity(path)
	must(t, err)
	second, err := uaserver.KeepIdentity(path)
	must(t, err)
	if first.Fingerprint() != second.Fingerprint() {
		t.Error("the certificate changed")
	}
	must(t, os.WriteFile(path, []byte("notes"), 0o600))
	_, err = uaserver.KeepIdentity(path)
	if text, _ := os.ReadFile(path); err == nil || string(text) != "notes" {
		t.Errorf("error %v, file %q", err, text)
	}
}

func TestSubscriptionReportsChanges(t *testing.T) {
	client := connect(t, start(t, uaserver.Options{}))
	notes := make(chan *opcua.PublishNotificationData, 16)
	subscription, err := client.Subscribe(t.Context(), &opcua.SubscriptionParameters{Interval: time.Microsecond}, notes)
	must(t, err)
	if subscription.RevisedPublishingInterval != 50*time.Millisecond {
		t.Errorf("interval %v", subscription.RevisedPublishingInterval)
	}
	items, err := subscription.Monitor(t.Context(), ua.TimestampsToReturnBoth,
		opcua.NewMonitoredItemCreateRequestWithDefaults(request, ua.AttributeIDValue, 1),
		opcua.NewMonitoredItemCreateRequestWithDefaults(ua.NewStringNodeID(2, "missing"), ua.AttributeIDValue, 2))
	must(t, err)
	if got := items.Results[1].StatusCode; got != ua.StatusBadNodeIDUnknown {
		t.Errorf("a missing node: %v", got)
	}
	for want := range int16(3) {
		select {
		case note := <-notes:
			must(t, note.Error)
			if got := note.Value.(*ua.DataChangeNotification).MonitoredItems[0].Value.Value.Value(); got != want {
				t.Fatalf("got %v, want %v", got, want)
			}
		case <-time.After(patience):
			t.Fatal("no notification")
		}
		if status := write(t, client, request, holding(want+1)); status != ua.StatusOK {
			t.Fatal(status)
		}
	}
}
