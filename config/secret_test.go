package config

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"testing"
)

// everyKey returns a config that uses all that can be used together, and writes its files.
func (f folder) everyKey(t *testing.T) string {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{URIs: []*url.URL{{Scheme: "urn", Opaque: "test"}}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	if err != nil {
		t.Fatal(err)
	}
	f.write(t, "cert.der", string(certificate))
	f.write(t, "cert.pem", encode(t, windowsUnicode, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))))
	f.write(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})))
	const login = "certificate: cert.der, private_key: key.pem, username: agent, password_file: password}"
	return edit(t, "concede: auto", "accept_key_file: pair.key\nconcede: plc\nhttp: {listen: ':9464'}\nhistory: {keep_rounds: 10}",
		"    mode: none", "    {mode: sign, policy: Basic256Sha256, server_certificate: cert.pem, "+login+"\n  timeout: 1s",
		"  tags:", "  tags:\n    plc_heartbeat: ns=1;b=AAE=\n    agent_heartbeat: ns=1;i=2\n    peer_decision: ns=1;g=09087e75-8e5e-499b-954f-f2a9603db28a",
		"url: tcp://127.0.0.1:1883", "{url: 'mqtts://Broker', ca: cert.pem, "+login)
}

func TestCertificatesAndPasswords(t *testing.T) {
	f := newFolder(t)
	text := f.everyKey(t)
	cfg := f.load(t, text)
	security, broker := cfg.PLC.Security, cfg.Brokers[0]
	if security.Mode != ModeSign || security.ServerFingerprint != sha256.Sum256(security.Certificate) || string(security.Password) != password {
		t.Errorf("got %+v", security)
	}
	if broker.URL != "ssl://broker:8883" || broker.TLS.ServerName != "broker" || broker.TLS.RootCAs == nil ||
		len(broker.TLS.Certificates) != 1 || string(broker.Password) != password {
		t.Errorf("got %+v", broker)
	}
	f.everyKey(t)
	f.write(t, "cert.der", string(security.Certificate))
	if got := f.mistakes(t, text); len(got) != 2 || !strings.Contains(got.Error(), "does not belong") {
		t.Errorf("another certificate's key gives\n%v", got)
	}
}

func TestBothSidesGetTheSameKey(t *testing.T) {
	f := newFolder(t)
	binary := strings.Repeat("\x01\xf3", 15)
	for file, want := range map[string]string{
		sampleKey + "\n": sampleKey, sampleKey + " \r\n\r\n": sampleKey, "\uFEFF" + sampleKey + "\r\n": sampleKey,
		encode(t, windowsUnicode, sampleKey+"\r\n"): sampleKey,
		sampleKey + "\r\nmore\r\n":                  sampleKey + "\nmore",
		binary + "\r\n":                             binary + "\r\n",
		" " + binary + "\t":                         " " + binary + "\t",
		"\xff\xfe" + binary:                         "\xff\xfe" + binary,
		strings.Repeat("\xf3", 31) + "\n":           strings.Repeat("\xf3", 31) + "\n",
	} {
		f.write(t, "pair.key", file)
		if got := string(f.load(t, sample).Key); got != want {
			t.Errorf("%q gives the key %q, want %q", file, got, want)
		}
	}
	f.write(t, "pair.key", sampleKey[1:]+"\n")
	if got := f.mistakes(t, sample); !strings.Contains(got.Error(), "31 bytes") {
		t.Errorf("a line end made up a key's length: %v", got)
	}
}

func TestSecretsAreNeverShown(t *testing.T) {
	show := func(secret string) string {
		cfg := Config{Key: Secret(secret), Brokers: []Broker{{Password: Secret(secret)}}, PLC: PLC{Security: Security{PrivateKey: Secret(secret)}}}
		var out bytes.Buffer
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%X", "%d", "%c"} {
			fmt.Fprintf(&out, verb+verb, cfg, cfg.Key)
		}
		for _, handler := range []slog.Handler{slog.NewTextHandler(&out, nil), slog.NewJSONHandler(&out, nil)} {
			var record slog.Record
			record.Add("config", cfg, "key", cfg.Key)
			if err := handler.Handle(t.Context(), record); err != nil {
				t.Fatal(err)
			}
		}
		if err := json.NewEncoder(&out).Encode(cfg); err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	if one, other := show("hunter2"), show("something longer"); one != other {
		t.Errorf("the output depends on the secret:\n%s\n%s", one, other)
	}
}
