package frame

import (
	"bytes"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"

	"chuckswap/agent/protocol"
)

var (
	key    = []byte("0123456789abcdef0123456789abcdef")
	codec  = NewCodec("litho-07", "measure", "expose", key, nil)
	sample = Frame{
		Version: 1, Session: "5e551011", Stamp: 1500000, TimeoutMS: 2000,
		Standing: Standing{Journal: "a1", Levels: Fingerprint([]string{"flush", "swap"}), With: "0b", Peer: "b2", Phase: Ready, Base: 4},
		Echoes:   []Echo{{"0b", 900000}}, Round: 7, Ack: 4, Sent: 6,
		Messages: []Message{{5, protocol.Decide, 0}, {6, protocol.Inform, 1}},
	}
)

// Agents are upgraded one side at a time, so these very bytes must stay valid.
func TestVersion1IsUnchanged(t *testing.T) {
	released, err := os.ReadFile("testdata/v1.json")
	if err != nil {
		t.Fatal(err)
	}
	if got, err := codec.Decode(released); err != nil || !reflect.DeepEqual(got, sample) {
		t.Errorf("decoded %+v, %v", got, err)
	}
	if got := codec.Encode(sample); !bytes.Equal(got, released) {
		t.Errorf("encoded %s", got)
	}
}

func TestSignatureBindsKeyPairAndDirection(t *testing.T) {
	other := []byte(strings.Repeat("x", 32))
	for name, sender := range map[string]Codec{
		"another key":    NewCodec("litho-07", "measure", "expose", other, key),
		"no key":         NewCodec("litho-07", "measure", "expose", nil, nil),
		"another pair":   NewCodec("litho-08", "measure", "expose", key, nil),
		"a mirrored one": NewCodec("litho-07", "expose", "measure", key, nil),
	} {
		if _, err := codec.Decode(sender.Encode(sample)); !errors.Is(err, Signature) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if _, err := NewCodec("litho-07", "measure", "expose", other, key).Decode(codec.Encode(sample)); err != nil {
		t.Errorf("the accepted second key: %v", err)
	}
}

func TestNoDamagedFrameIsTakenEvenWithoutAKey(t *testing.T) {
	keyless := NewCodec("p", "a", "b", nil, nil)
	whole := keyless.Encode(sample)
	for i := range whole {
		flipped := bytes.Clone(whole)
		flipped[i] ^= 1
		for _, payload := range [][]byte{whole[:i], flipped} {
			if _, err := keyless.Decode(payload); err == nil {
				t.Fatalf("took %s", payload)
			}
		}
	}
}

func TestSignedFramesAreStillChecked(t *testing.T) {
	body := string(codec.Encode(sample)[bodyAt:])
	for _, c := range []struct {
		old, new string
		want     error
	}{
		{`"v":1`, `"v":1,"added_later":true`, nil},
		{`"v":1`, `"v":2,"stamp":"of another type"`, Version},
		{`"v":1`, `"v":1,"padding":"` + strings.Repeat(" ", MaxSize) + `"`, Oversize},
		{`"n":5`, `"n":4`, Malformed},
		{`"sent":6`, `"sent":1`, Malformed},
		{`"level":1`, `"level":16`, Malformed},
		{`"inform"`, `"insist"`, Malformed},
		{`"ready"`, `"steady"`, Malformed},
		{`"a1"`, `"a\u001b[2J1"`, Malformed},
	} {
		if _, err := codec.Decode(codec.seal([]byte(strings.Replace(body, c.old, c.new, 1)))); !errors.Is(err, c.want) {
			t.Errorf("%.40s: got %v, want %v", c.new, err, c.want)
		}
	}
}

func TestTheLargestFrameFits(t *testing.T) {
	f := sample
	f.Sent, f.Messages = 1<<62, nil
	for i := range uint64(MaxMessages) {
		f.Messages = append(f.Messages, Message{f.Sent - MaxMessages + 1 + i, protocol.Inform, 15})
	}
	if _, err := codec.Decode(codec.Encode(f)); err != nil {
		t.Error(err)
	}
}

// FuzzDecode signs its input too, or nothing would get past the MAC to the parser.
func FuzzDecode(f *testing.F) {
	f.Add(codec.Encode(sample))
	f.Add(codec.Encode(sample)[bodyAt:])
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, payload := range [][]byte{data, codec.seal(data)} {
			got, err := codec.Decode(payload)
			if err != nil {
				if _, ok := errors.AsType[Drop](err); !ok {
					t.Fatalf("%v is not a Drop", err)
				}
				continue
			}
			if again, err := codec.Decode(codec.Encode(got)); !errors.Is(err, Oversize) && !reflect.DeepEqual(again, got) {
				t.Fatalf("%+v came back as %+v, %v", got, again, err)
			}
		}
	})
}
