package protocol_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"chuckswap/agent/protocol"
)

var rewrite = flag.Bool("rewrite", false, "rewrite the transcripts' results")

// A transcript line is a comment, or an event and its result:
//
//	A propose 1  => sends inform(1) | A's state | the queue from A
func TestTranscripts(t *testing.T) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no transcripts: %v", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			if got := play(t, strings.Split(string(text), "\n")); *rewrite {
				if err := os.WriteFile(file, []byte(got), 0o600); err != nil {
					t.Fatal(err)
				}
			} else if got != string(text) {
				t.Errorf("the run differs from the transcript:\n%s", got)
			}
		})
	}
}

type side struct {
	party protocol.Party
	queue []protocol.Message // sent, and not yet received by the peer
}

func play(t *testing.T, lines []string) string {
	a, b := &side{party: protocol.New()}, &side{party: protocol.New()}
	for i, line := range lines {
		event, _, _ := strings.Cut(line, "=>")
		words := strings.Fields(event)
		if len(words) == 0 || words[0] == "#" {
			continue
		}
		s, peer := a, b
		if words[0] == "B" {
			s, peer = b, a
		}
		result := s.do(t, words[1:], peer)
		lines[i] = strings.TrimSpace(fmt.Sprintf("%-11s => %-32s | %-36s | %s", strings.Join(words, " "), result, s.state(), s.queued()))
	}
	return strings.Join(lines, "\n")
}

func (s *side) do(t *testing.T, event []string, peer *side) string {
	var results []string
	var sent protocol.Message
	switch event[0] {
	case "propose":
		level, err := strconv.Atoi(event[1])
		if err != nil {
			t.Fatal(err)
		}
		if s.party, sent = s.party.Propose(protocol.Level(level)); sent == (protocol.Message{}) {
			return "ignored"
		}
	case "receive":
		results = append(results, "gets "+spell(peer.queue[0]))
		s.party, sent = s.party.Receive(peer.queue[0])
		peer.queue = peer.queue[1:]
	case "agreed":
		var level protocol.Level
		s.party, level = s.party.Agreed()
		return "agrees on " + name(level)
	default:
		t.Fatalf("unknown event %q", event[0])
	}
	if sent != (protocol.Message{}) {
		s.queue, results = append(s.queue, sent), append(results, "sends "+spell(sent))
	}
	return strings.Join(results, ", ")
}

func (s *side) state() string {
	var mine []string
	for l := range protocol.None {
		if s.party.Mine.Has(l) {
			mine = append(mine, name(l))
		}
	}
	state := fmt.Sprintf("mine={%s} theirs=%s decision=%s", strings.Join(mine, ","), name(s.party.Theirs), name(s.party.Decision))
	if s.party.Hold {
		state += " hold"
	}
	return state
}

func (s *side) queued() string {
	messages := make([]string, len(s.queue))
	for i, m := range s.queue {
		messages[i] = spell(m)
	}
	return fmt.Sprintf("%d queued %s", len(messages), strings.Join(messages, " "))
}

func spell(m protocol.Message) string { return fmt.Sprintf("%s(%d)", m.Kind, m.Level) }

func name(l protocol.Level) string {
	if l == protocol.None {
		return "-"
	}
	return strconv.Itoa(int(l))
}
