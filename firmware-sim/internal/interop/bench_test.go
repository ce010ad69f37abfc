//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"chuckswap/firmware-sim/internal/peers"
	"chuckswap/firmware-sim/internal/scenario"
)

const benchPoll = "25ms"

func benchMust(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestBench runs the firmware-sim binary as a test engineer would.
func TestBench(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "firmware-sim")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "chuckswap/firmware-sim").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	// These mostly wait, so all run at once; t.Parallel would allow only one a core.
	var running sync.WaitGroup
	defer running.Wait()
	start := func(name string, test func(*testing.T)) { running.Go(func() { t.Run(name, test) }) }
	start("a node-opcua client uses serve", func(t *testing.T) { benchServe(t, binary) })
	start("outside agents", func(t *testing.T) { benchAsInstalled(t, binary) })

	all, err := scenario.BuiltIn()
	benchMust(t, err)
	// Polls cost node-opcua dear, so only the scenarios with many rounds get quick ones.
	var shares [3][]string
	for i, s := range all {
		share := 1 + i%2
		if s.Name == "counter-wrap" || s.Name == "random-rounds" {
			share = 0
		}
		shares[share] = append(shares[share], s.Name)
	}
	for i, poll := range []string{"8ms", benchPoll, benchPoll} {
		start(fmt.Sprintf("node-opcua PLCs %d", i+1), func(t *testing.T) { benchOutsidePLCs(t, binary, poll, shares[i]) })
	}
}

func benchServe(t *testing.T, binary string) {
	port, err := peers.FreePort()
	benchMust(t, err)
	address := fmt.Sprintf("127.0.0.1:%d", port)
	server := peers.Keep(peers.Start(exec.Command(binary,
		"serve", "--listen", address, "--profile", "s7-1500", "--idle", "--security", "sign,sign-and-encrypt")))(t)
	benchMust(t, server.AwaitLog("Ctrl-C"))
	portCheck, err := net.Dial("tcp", address)
	benchMust(t, err)
	defer portCheck.Close()

	modules, err := peers.NodeDir()
	benchMust(t, err)
	client := exec.Command("node", "testdata/bench_client.js", "opc.tcp://"+address, t.TempDir())
	client.Env = append(os.Environ(), "NODE_PATH="+filepath.Join(modules, "node_modules"))
	if result, err := peers.Run(client); err != nil || result.Exit != 0 {
		t.Errorf("%v\n%s\n%s", err, result.Stdout, result.Stderr)
	}
	benchMust(t, server.Stop())
}

// benchSite is a folder with two agents' configs and a rig file.
type benchSite struct {
	t    *testing.T
	dir  string
	poll string
}

func (s benchSite) save(name, text string) string {
	path := filepath.Join(s.dir, name)
	benchMust(s.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func (s benchSite) config(name, peer, endpoint, broker string) string {
	text := fmt.Sprintf(`{pair: bench, name: %s, peer: %s, state_dir: %[1]s, mqtt: {brokers: [{url: %[3]q}]},
levels: [{level: 0, name: flush, from_plc: [30], to_plc: 3}, {level: 1, name: slow, from_plc: [20], to_plc: 2}, {level: 2, name: swap, from_plc: [10], to_plc: 1}],
plc: {endpoint: %q, poll: %s, security: {mode: none}, tags: {`, name, peer, broker, endpoint, s.poll)
	for _, tag := range benchTags() {
		text += fmt.Sprintf("%s: 'nsu=urn:example:plc;s=Chuck.%[1]s', ", tag.Name)
	}
	return s.save(name+".yaml", text+"}}}")
}

func benchTags() []peers.Tag {
	return append(peers.HandshakeTags("Int16", "SByte"), peers.Tag{Name: "peer_decision", Type: "Int16"})
}

// test runs scenarios, and expects just those that skip picks to be skipped and the others to pass.
func (s benchSite) test(binary, rig string, names []string, skip func(name string) bool) {
	command := exec.Command(binary, append([]string{"test", "--json", "--write-to-plc", "--rig", s.save("rig.yaml", rig)}, names...)...)
	var stderr strings.Builder
	command.Stderr = &stderr
	out, err := command.Output() // each step has its own deadline
	var report scenario.Report
	if jsonErr := json.Unmarshal(out, &report); err != nil || jsonErr != nil || len(report.Scenarios) != len(names) {
		s.t.Errorf("%v, %v\n%s", err, jsonErr, &stderr)
	}
	for _, result := range report.Scenarios {
		s.t.Log(result)
		if want := map[bool]scenario.Verdict{true: scenario.Skipped, false: scenario.Passed}[skip(result.Name)]; result.Verdict != want {
			s.t.Errorf("%s %s, want %s", result.Name, result.Verdict, want)
		}
	}
}

func benchOutsidePLCs(t *testing.T, binary, poll string, names []string) {
	node, site := peers.Keep(peers.StartNode())(t), benchSite{t, t.TempDir(), poll}
	for _, pair := range [][2]string{{"left", "right"}, {"right", "left"}} {
		plc := peers.Keep(node.StartPLC(peers.Spec{Tags: benchTags()}))(t)
		site.config(pair[0], pair[1], plc.Endpoint(), "tcp://127.0.0.1:1") // the bench brings its own broker
	}
	agent, err := peers.AgentBinary()
	benchMust(t, err)
	site.test(binary, fmt.Sprintf(`
a: {plc: driven, config: left.yaml, agent: process}
b: {plc: driven, config: right.yaml, agent: process}
agent_command: %q`, agent), names, func(name string) bool {
		return strings.HasPrefix(name, "plc-") || slices.Contains([]string{"codesys", "siemens-and-beckhoff", "counter-widths"}, name)
	})
}

// benchAsInstalled has the bench start nothing but one simulated PLC.
func benchAsInstalled(t *testing.T, binary string) {
	broker, site := peers.Keep(peers.StartMosquitto(peers.NoDelay))(t), benchSite{t, t.TempDir(), benchPoll}
	plc := peers.Keep(peers.Keep(peers.StartNode())(t).StartPLC(peers.Spec{Tags: benchTags()}))(t)
	port, err := peers.FreePort()
	benchMust(t, err)
	peers.Keep(peers.StartAgent(site.config("left", "right", plc.Endpoint(), broker.URL())))(t)
	peers.Keep(peers.StartAgent(site.config("right", "left", fmt.Sprintf("opc.tcp://127.0.0.1:%d", port), broker.URL())))(t)

	leftOpen := site.save("left-open.yaml", "setup: {tags: peer_decision}\nsteps: [ask: {a: swap}, expect_peer_decision: {b: swap}]")
	site.test(binary, `
a: {plc: driven, config: left.yaml, agent: outside}
b: {plc: simulated, config: right.yaml, agent: outside}`,
		[]string{"concession", leftOpen, "swap", "three-levels", "plc-power-cut", "partition", "agent-crash", "broker-restart"},
		func(name string) bool {
			return slices.Contains([]string{"partition", "agent-crash", "broker-restart"}, name)
		})
}
