package plc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"chuckswap/plc/internal/channel"
)

// connection is a channel with a session on it. It knows nothing of tags.
type connection struct {
	client     *Client
	channel    *channel.Channel
	choice     choice
	security   channel.Security
	credential *credential
	login      *login
	readLimit  int // nodes in one Read
}

func call[R ua.Response](ctx context.Context, c *connection, limit time.Duration, request ua.Request) (R, error) {
	return channel.Call[R](ctx, c.channel, request, time.Now().Add(limit))
}

// refresh moves the session to a new channel when the keys of this one are old.
func (c *connection) refresh(ctx context.Context, deadline time.Time) error {
	old := c.channel
	if old.Broken() || !old.Old() {
		return nil
	}
	fresh, err := c.client.open(ctx, c.security, time.Until(deadline))
	if err != nil {
		return c.client.explainSecure(err, c.credential.file)
	}
	c.channel = fresh
	if err := c.activate(ctx, time.Until(deadline)); err != nil {
		c.channel = old // the session can still be closed there
		fresh.Close()
		return c.explain(err)
	}
	old.Close()
	return nil
}

func (c *connection) explain(err error) error {
	if err == nil {
		return nil
	}
	return c.client.explain(err)
}

// reading is a list of attributes, and the requests that last fetched them.
type reading struct {
	items    []*ua.ReadValueID
	limit    int
	requests []*ua.ReadRequest
}

func (r *reading) add(node *ua.NodeID, attributes ...ua.AttributeID) {
	for _, attribute := range attributes {
		r.items = append(r.items, &ua.ReadValueID{NodeID: node, AttributeID: attribute, DataEncoding: &ua.QualifiedName{}})
	}
}

func (r *reading) split(limit int) {
	r.limit, r.requests = limit, nil
	for items := range slices.Chunk(r.items, limit) {
		r.requests = append(r.requests, &ua.ReadRequest{TimestampsToReturn: ua.TimestampsToReturnNeither, NodesToRead: items})
	}
}

// read returns one result per item. It lowers the limit until the server
// accepts it, since not every server advertises its own.
func (c *connection) read(ctx context.Context, r *reading, deadline time.Time) ([]*ua.DataValue, error) {
	if err := c.refresh(ctx, deadline); err != nil {
		return nil, err
	}
	for {
		if r.limit != c.readLimit {
			r.split(c.readLimit)
		}
		results, err := c.readAll(ctx, r, deadline)
		size := min(c.readLimit, len(r.items))
		if size <= 1 || !hasStatus(err, ua.StatusBadTooManyOperations) {
			return results, c.explain(err)
		}
		const wholePoll = 9 // below this, every node more in a request counts
		c.readLimit = min(size-1, max(size/2, wholePoll))
	}
}

func (c *connection) readAll(ctx context.Context, r *reading, deadline time.Time) ([]*ua.DataValue, error) {
	results := make([]*ua.DataValue, 0, len(r.items))
	for _, request := range r.requests {
		reply, err := channel.Call[*ua.ReadResponse](ctx, c.channel, request, deadline)
		if err != nil {
			return nil, err
		}
		if asked := min(r.limit, len(r.items)-len(results)); len(reply.Results) != asked {
			return nil, fmt.Errorf("a read of %d nodes returned %d results", asked, len(reply.Results))
		}
		if slices.ContainsFunc(reply.Results, func(v *ua.DataValue) bool { return v.Status == ua.StatusBadTooManyOperations }) {
			return nil, statusError(ua.StatusBadTooManyOperations)
		}
		results = append(results, reply.Results...)
	}
	return results, nil
}

// inquire is read for the work of connecting and browsing.
func (c *connection) inquire(ctx context.Context, r *reading) ([]*ua.DataValue, error) {
	return c.read(ctx, r, time.Now().Add(2*c.client.step()))
}

// goodAs returns a result's value if it is Good and has the expected type.
func goodAs[T any](result *ua.DataValue) (T, bool) {
	value, ok := result.Value.Value().(T)
	return value, ok && channel.Good(result.Status)
}

var namespaceTable = ua.NewNumericNodeID(0, id.Server_NamespaceArray)

// survey learns the server's read limit and returns its namespaces.
func (c *connection) survey(ctx context.Context) ([]string, error) {
	const largestRead = 100
	c.readLimit = largestRead
	var r reading
	r.add(namespaceTable, ua.AttributeIDValue)
	r.add(ua.NewNumericNodeID(0, id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead), ua.AttributeIDValue)
	results, err := c.inquire(ctx, &r)
	if err != nil {
		return nil, err
	}
	if limit, ok := goodAs[uint32](results[1]); ok && limit > 0 {
		c.readLimit = int(min(limit, largestRead))
	}
	namespaces, ok := goodAs[[]string](results[0])
	if !ok || len(namespaces) > math.MaxUint16 {
		return nil, errors.New("the PLC does not show its namespaces; wait until it has started, and check the user's rights")
	}
	return namespaces, nil
}
