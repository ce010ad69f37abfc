package verify

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"
)

// quotient is the reduced space: the transitions of each class of states.
type quotient [][]edge

func (q quotient) edges(s stateID, buffer []edge) []edge { return append(buffer, q[s]...) }

func (q quotient) transitions() (n int) {
	for _, edges := range q {
		n += len(edges)
	}
	return n
}

// reduce computes the space modulo branching bisimulation, and the class of
// its initial state. Order has shown that hidden steps form no cycle, so there
// is no divergence to preserve.
//
// It splits classes by signature until none splits. A state's signature is all
// that it can do after hidden steps within its class, and to which classes.
func reduce(ctx context.Context, sp *space, order []stateID, progress Progress) (quotient, stateID, error) {
	class, next := make([]stateID, len(order)), make([]stateID, len(order))
	for classes, pass := 1, 1; ctx.Err() == nil; pass++ {
		progress(fmt.Sprintf("reducing %d states: pass %d, %d classes", len(order), pass, classes))
		r := refinement{class: class, next: next, bySteps: map[string]stateID{}, bySignature: map[string]stateID{}}
		var edges []edge
		for _, s := range order {
			edges = sp.edges(s, edges[:0])
			next[s] = r.classify(s, edges)
		}
		// Classes are numbered as they are met, so an unchanged partition keeps its numbers.
		if len(r.signatures) == classes {
			return r.signatures, class[0], nil
		}
		class, next, classes = next, class, len(r.signatures)
	}
	return nil, 0, ctx.Err()
}

// refinement is one pass, from the partition class to the finer one, next.
type refinement struct {
	class, next []stateID
	signatures  quotient // by new class, pointing to old ones
	bySignature map[string]stateID
	bySteps     map[string]stateID // spares most states the work of a signature
	key         []byte
}

// inert marks a hidden step that stays in its class. Such an edge points to the new class of its target.
var inert = label{party: 2, action: receive}

func (r *refinement) classify(s stateID, edges []edge) stateID {
	for i, e := range edges {
		switch {
		case e.label.action != receive:
			edges[i].to = r.class[e.to]
		case r.class[e.to] == r.class[s]:
			edges[i] = edge{inert, r.next[e.to]}
		default:
			edges[i] = edge{label{action: receive}, r.class[e.to]}
		}
	}
	r.key = encode(r.key[:0], r.class[s], edges)
	class, known := r.bySteps[string(r.key)]
	if !known {
		class = r.number(r.class[s], r.signature(edges))
		r.bySteps[string(r.key)] = class
	}
	return class
}

func (r *refinement) signature(edges []edge) (signature []edge) {
	for _, e := range edges {
		if e.label == inert {
			signature = append(signature, r.signatures[e.to]...)
		} else {
			signature = append(signature, e)
		}
	}
	slices.SortFunc(signature, func(a, b edge) int { return cmp.Compare(a.bits(), b.bits()) })
	return slices.Compact(signature)
}

func (r *refinement) number(old stateID, signature []edge) stateID {
	key := string(encode(nil, old, signature))
	class, known := r.bySignature[key]
	if !known {
		class = stateID(len(r.signatures))
		r.bySignature[key] = class
		r.signatures = append(r.signatures, signature)
	}
	return class
}

func encode(key []byte, class stateID, edges []edge) []byte {
	key = binary.LittleEndian.AppendUint32(key, uint32(class))
	for _, e := range edges {
		key = binary.LittleEndian.AppendUint64(key, e.bits())
	}
	return key
}

func (e edge) bits() uint64 {
	return uint64(e.label.party)<<48 | uint64(e.label.action)<<40 | uint64(e.label.level)<<32 | uint64(e.to)
}
