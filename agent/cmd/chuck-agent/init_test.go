package main

import (
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"chuckswap/config"
)

// invoke runs a command line in this process, and returns all that it printed.
func invoke(t *testing.T, wantExit int, args ...string) (stdout, stderr string) {
	t.Helper()
	folder := t.TempDir()
	capture := func(stream **os.File, name string) func() string {
		original := *stream
		file, err := os.Create(filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		*stream = file
		return func() string {
			*stream = original
			file.Close()
			return readAll(t, file.Name())
		}
	}
	out, errs := capture(&os.Stdout, "out"), capture(&os.Stderr, "err")
	exit := execute(args)
	if stdout, stderr = out(), errs(); exit != wantExit {
		t.Fatalf("%q: exit status %d, want %d\n%s%s", args, exit, wantExit, stdout, stderr)
	}
	return stdout, stderr
}

func readAll(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func writeAll(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestInitWritesAMatchingPair(t *testing.T) {
	keys := map[string]bool{}
	for _, v := range vendors {
		t.Chdir(t.TempDir())
		invoke(t, 0, "init", "--peer-vendor", strings.ToUpper(v.name))
		invoke(t, 0, "check", "--config", "expose.yaml")

		// The optional tags must work once their comment marks are gone.
		writeAll(t, "expose.yaml", strings.NewReplacer("# plc_h", "plc_h", "# agent_h", "agent_h", "# peer_d", "peer_d").Replace(readAll(t, "expose.yaml")))
		a, errA := config.Load("measure.yaml")
		b, errB := config.Load("expose.yaml")
		if errA != nil || errB != nil {
			t.Fatal(errA, errB)
		}
		if a.Pair != b.Pair || a.Peer != b.Name || b.Peer != a.Name || !slices.Equal(a.Key, b.Key) || a.StateDir == b.StateDir ||
			!slices.Equal(a.Levels.Names(), b.Levels.Names()) || len(b.PLC.Tags) != len(config.Tags()) || len(a.Warnings) != 1 {
			t.Errorf("%s:\n%+v\n%+v", v.name, a, b)
		}
		if got := b.PLC.Tags[config.Decision]; got != v.nodeID(config.Decision, 0) {
			t.Errorf("%s: decision reads back as %s", v.name, got)
		}
		keys[string(a.Key)] = true
	}
	if len(keys) != len(vendors) {
		t.Error("a key was made twice")
	}
}

func TestInitNeverOverwrites(t *testing.T) {
	for _, name := range []string{"measure.yaml", "expose.yaml", "pair.key"} {
		t.Chdir(t.TempDir())
		writeAll(t, name, "mine")
		_, stderr := invoke(t, 1, "init")
		if left, _ := filepath.Glob("*"); len(left) != 1 || readAll(t, name) != "mine" || !strings.Contains(stderr, name) {
			t.Errorf("beside %s, init left %v and said %s", name, left, stderr)
		}
	}
}

func TestInitRefusesFlagsThatCheckWould(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, flag := range []string{
		"--name=../up", "--name=expose", "--pair=a\nb: c", "--pair=", "--vendor=abacus", "--endpoint=plc", "--broker=tcp://u:hunter2@host",
	} {
		if _, stderr := invoke(t, 2, "init", "new", flag); strings.Contains(stderr, "hunter2") {
			t.Errorf("a password is shown: %s", stderr)
		}
	}
	if left, _ := filepath.Glob("*"); left != nil {
		t.Errorf("init left %v", left)
	}
	invoke(t, 0, "init", "new", "--pair=007", "--name=null", "--broker=mqtt://a", "--broker=mqtts://[::1]")
	if stdout, _ := invoke(t, 0, "check", "-c", "new/null.yaml"); !strings.Contains(stdout, "pair 007: null") || !strings.Contains(stdout, "ssl://[::1]:8883") {
		t.Errorf("check printed\n%s", stdout)
	}
}

func TestCheckReportsEveryMistake(t *testing.T) {
	t.Chdir(t.TempDir())
	invoke(t, 0, "init")
	var report checkReport
	stdout, _ := invoke(t, 0, "check", "-c", "measure.yaml", "--json")
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || !report.OK || len(report.Warnings) != 1 || report.Mistakes == nil {
		t.Errorf("got %s (%v)", stdout, err)
	}

	writeAll(t, "measure.yaml", strings.NewReplacer("peer: expose", "peer: measure", "poll: 10ms", "poll: 10").Replace(readAll(t, "measure.yaml")))
	if stdout, _ = invoke(t, 1, "check", "-c", "measure.yaml"); !strings.HasPrefix(stdout, "measure.yaml:7: peer: ") || strings.Count(stdout, "\n") != 2 {
		t.Errorf("check printed\n%s", stdout)
	}
	stdout, _ = invoke(t, 1, "check", "-c", "measure.yaml", "--json")
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || report.OK || len(report.Mistakes) != 2 || report.Mistakes[1].Key != "plc.poll" {
		t.Errorf("got %s (%v)", stdout, err)
	}
	invoke(t, 1, "check", "-c", "missing.yaml")
	invoke(t, 2, "check")
}

func TestBrowseGivesUpOnASilentServer(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	address := silent.Addr().String()
	var report browseReport
	stdout, _ := invoke(t, 1, "browse", address, "--timeout=200ms", "--json")
	if err := json.Unmarshal([]byte(stdout), &report); err != nil || report.Complete || !strings.Contains(report.Error, "in time") {
		t.Errorf("got %s (%v)", stdout, err)
	}
	for _, flag := range []string{"--limit=0", "--root=Chuck", "--fingerprint=ab", "--username=agent", "--mode=strong"} {
		invoke(t, 2, "browse", address, flag)
	}
	invoke(t, 2, "browse", "http://"+address)
}
