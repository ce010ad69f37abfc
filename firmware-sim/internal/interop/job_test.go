//go:build interop

package interop

import (
	"slices"
	"testing"

	"chuckswap/firmware-sim/internal/peers"
)

// The whole job, with nothing of ours but the two agents: node-opcua serves the
// PLCs, and the broker is Mosquitto as installed.
func TestTheWholeJobOnOtherPeoplesServers(t *testing.T) {
	t.Parallel()
	broker := peers.Keep(peers.StartMosquitto())(t)
	a, b := ctlSpecial(t, peers.Spec{}), ctlSpecial(t, peers.Spec{})
	startA := func() { a.agent = peers.Keep(peers.StartAgent(a.writeConfig("job", "a", "b", broker.URL())))(t) }
	startB := func() { b.agent = peers.Keep(peers.StartAgent(b.writeConfig("job", "b", "a", broker.URL())))(t) }
	startA()
	startB()

	round := 0
	play := func(first, second *ctlSide, firstWish, secondWish, outcome string, between func()) {
		t.Helper()
		round++
		first.ask(round, firstWish)
		first.awaitPolls()
		between()
		second.ask(round, secondWish)
		a.expect(round, outcome)
		b.expect(round, outcome)
	}
	unanswered := func() {
		if a.get("request") == a.get("response") && b.get("request") == b.get("response") {
			t.Fatalf("round %d was answered before both had asked", round)
		}
	}
	play(a, b, ctlSwap, ctlSwap, ctlSwap, unanswered)
	play(a, b, ctlSwap, ctlFlush, ctlFlush, unanswered)
	play(a, b, ctlFlush, ctlSwap, ctlFlush, unanswered)
	play(b, a, "77", ctlSwap, ctlFlush, unanswered)

	play(a, b, ctlSwap, ctlSwap, ctlSwap, func() { a.agent.Kill(); startA() })
	play(a, b, ctlSwap, ctlFlush, ctlFlush, func() { b.agent.Kill(); startB() })
	play(a, b, ctlSwap, ctlSwap, ctlSwap, func() { ctlMust(t, broker.Restart()) })

	a.stage("decision", peers.Fault{StaleUntil: "request"})
	play(b, a, ctlSwap, ctlFlush, ctlFlush, unanswered)

	_, err := a.server.Writes()
	ctlMust(t, err)
	play(a, b, ctlSwap, ctlSwap, ctlSwap, unanswered)
	writes, err := a.server.Writes()
	ctlMust(t, err)
	if want := []peers.Write{{Tag: "agreed", Value: ctlSwap, Status: "Good"}, {Tag: "response", Value: "9", Status: "Good"}}; !slices.Equal(writes, want) {
		t.Errorf("a round's writes were %v", writes)
	}

	ctlMust(t, a.agent.Stop())
	if status := a.get("status"); status != "0" {
		t.Errorf("a clean stop left status %s", status)
	}
}
