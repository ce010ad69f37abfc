package plc

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"chuckswap/config"
)

// Query narrows a Browse.
type Query struct {
	Root  config.NodeID // zero: the Objects folder
	Match string        // only variables whose path or id contains this, in any case
	Limit int           // the most variables to return
}

// Variable is one line of a listing. Its text is safe to print.
type Variable struct {
	Path     string `json:"path"`
	NodeID   string `json:"node_id"`
	Type     string `json:"type"`
	Readable bool   `json:"readable"`
	Writable bool   `json:"writable"`
}

// maxBrowsed bounds a walk through a server whose address space has no end.
const maxBrowsed = 50_000

// Browse lists the server's variables, nearest first. It reports whether the
// list is complete. With an error, it returns what it had found until then.
func (c *Client) Browse(ctx context.Context, query Query) (variables []Variable, complete bool, err error) {
	conn, err := c.dial(ctx)
	if err != nil {
		return nil, false, err
	}
	defer conn.close()
	w := &walk{conn: conn, query: query, seen: map[string]bool{}}
	if w.namespaces, err = conn.survey(ctx); err != nil {
		return nil, false, err
	}
	root := ua.NewNumericNodeID(0, id.ObjectsFolder)
	if query.Root != (config.NodeID{}) {
		if root, err = resolve(query.Root, w.namespaces); err != nil {
			return nil, false, err
		}
	}
	for w.queue = []place{{node: root}}; len(w.queue) > 0 && !w.cut && err == nil; w.queue = w.queue[1:] {
		err = w.visit(ctx, w.queue[0])
	}
	return w.found, !w.cut && err == nil, err
}

type walk struct {
	conn       *connection
	query      Query
	namespaces []string
	queue      []place
	seen       map[string]bool
	found      []Variable
	cut        bool
}

type place struct {
	node *ua.NodeID
	path string
}

func (w *walk) visit(ctx context.Context, parent place) error {
	references, err := w.conn.references(ctx, parent.node, ua.BrowseDirectionForward, id.HierarchicalReferences, maxBrowsed)
	// A branch that this user may not see is no reason to stop.
	if err != nil && (parent.path == "" || w.conn.channel.Broken() || ctx.Err() != nil || hasStatus(err, sessionLost...)) {
		return w.conn.explain(err)
	}
	var matches []place
	for _, reference := range references {
		node := ua.NewNodeIDFromExpandedNodeID(reference.NodeID)
		if w.seen[node.String()] || !worthListing(reference) {
			continue
		}
		w.seen[node.String()] = true
		child := place{node, plain(fmt.Sprintf("%.1000s/%.200s", parent.path, reference.BrowseName.Name))}
		wanted := reference.NodeClass == ua.NodeClassVariable &&
			strings.Contains(strings.ToLower(child.path+" "+node.String()), strings.ToLower(w.query.Match))
		if w.cut = len(w.seen) > maxBrowsed || (wanted && len(w.found)+len(matches) >= w.query.Limit); w.cut {
			break
		}
		if w.queue = append(w.queue, child); wanted {
			matches = append(matches, child)
		}
	}
	return w.list(ctx, matches)
}

// worthListing leaves out the standard's own nodes, such as the Server object,
// and properties, which describe a variable.
func worthListing(reference *ua.ReferenceDescription) bool {
	property := reference.ReferenceTypeID.Namespace() == 0 && reference.ReferenceTypeID.IntID() == id.HasProperty
	return !property && reference.NodeID.NodeID.Namespace() != 0 && reference.NodeID.ServerIndex == 0 &&
		(reference.NodeClass == ua.NodeClassObject || reference.NodeClass == ua.NodeClassVariable)
}

func (w *walk) list(ctx context.Context, places []place) error {
	for batch := range slices.Chunk(places, 25) {
		nodes := make([]*ua.NodeID, len(batch))
		for i, p := range batch {
			nodes[i] = p.node
		}
		descriptions, err := w.conn.describe(ctx, nodes)
		if err != nil {
			return err
		}
		for i, d := range descriptions {
			w.found = append(w.found, Variable{batch[i].path[1:], plain(spell(nodes[i], w.namespaces).String()), d.String(), d.readable, d.writable})
		}
	}
	return nil
}
