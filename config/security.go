package config

import (
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Security says how to protect the link to the PLC. The zero value is mode
// none with no user.
type Security struct {
	Mode              Mode
	Policy            string      // one of Policies; empty: the strongest on offer
	ServerFingerprint Fingerprint // the only certificate that the server may show
	CertificateFile   string      // empty: make one and keep it in the state folder
	Certificate       []byte      // DER, from CertificateFile
	PrivateKey        Secret      // RSA, as PKCS #1 DER
	Username          string
	Password          Secret
}

// Mode is an OPC UA message security mode.
type Mode uint8

// The modes, weakest first.
const (
	ModeNone Mode = iota
	ModeSign
	ModeSignAndEncrypt
)

var modeNames = []string{"none", "sign", "sign-and-encrypt"}

// String spells the mode as a config file does.
func (m Mode) String() string { return modeNames[m] }

// Policies lists the OPC UA security policies, strongest first.
func Policies() []string {
	return []string{"Aes256_Sha256_RsaPss", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Basic256", "Basic128Rsa15"}
}

// Fingerprint is the SHA-256 of a certificate's DER. The zero value is none.
type Fingerprint [sha256.Size]byte

// String returns the fingerprint in hex.
func (f Fingerprint) String() string { return hex.EncodeToString(f[:]) }

// IsZero reports whether there is no fingerprint.
func (f Fingerprint) IsZero() bool { return f == Fingerprint{} }

// ParseFingerprint reads hex in either case, with or without colons or spaces.
func ParseFingerprint(text string) (Fingerprint, error) {
	bare := strings.NewReplacer("sha256:", "", ":", "", " ", "", "-", "").Replace(strings.ToLower(text))
	raw, err := hex.DecodeString(bare)
	switch {
	case err == nil && len(raw) == 20:
		return Fingerprint{}, errors.New("this is a SHA-1 thumbprint, not a SHA-256 fingerprint")
	case err != nil || len(raw) != sha256.Size || Fingerprint(raw).IsZero():
		return Fingerprint{}, errors.New("this is not a SHA-256 fingerprint of 64 hex digits")
	}
	return Fingerprint(raw), nil
}

func (f field) security() Security {
	s := f.section("mode", "policy", "server_fingerprint", "server_certificate",
		"certificate", "private_key", "username", "password_file")
	security := Security{ServerFingerprint: s.pin()}
	security.Username, security.Password = s.login()
	s.needs("username", "password_file")
	security.Policy, _ = s.get("policy").choice(Policies()...)
	s.clientCertificate(&security)

	mode, ok := s.require("mode", "sign-and-encrypt").choice(modeNames...)
	if !ok {
		return security
	}
	security.Mode = Mode(slices.Index(modeNames, mode))
	const getPin = "add server_fingerprint, which chuck-agent browse shows, or server_certificate"
	switch pinned := s.has("server_fingerprint") || s.has("server_certificate"); {
	case !pinned && security.Mode != ModeNone:
		s.get("mode").fail(fmt.Sprintf("mode %s needs to know the server's certificate", mode), getPin)
	case !pinned && security.Username != "":
		s.get("username").fail("the password would travel in clear text, or to any server that answers", "use mode sign-and-encrypt, and "+getPin)
	}
	if security.Mode == ModeNone {
		f.warn("plc.security.mode is none: anyone on the PLC's network can read and alter the tags in transit; use sign or sign-and-encrypt")
		for _, name := range []string{"policy", "certificate"} {
			if unused := s.get(name); unused.present() {
				unused.fail("mode none uses no "+name, "use mode sign or sign-and-encrypt, or remove it")
			}
		}
	}
	return security
}

func (s section) pin() Fingerprint {
	byHex, byFile := s.get("server_fingerprint"), s.get("server_certificate")
	if byHex.present() && byFile.present() {
		byFile.fail("server_fingerprint already names the certificate", "keep one of the two")
	} else if chain := byFile.certificates(); chain != nil {
		return sha256.Sum256(chain[0].Raw)
	}
	text, ok := byHex.text()
	if !ok {
		return Fingerprint{}
	}
	fingerprint, err := ParseFingerprint(text)
	if err != nil {
		byHex.fail(err.Error(), "copy it from chuck-agent browse")
	}
	return fingerprint
}

func (s section) clientCertificate(security *Security) {
	pair, ok := s.keyPair()
	if !ok {
		return
	}
	const suggestion = "use an OPC UA application certificate, or remove certificate and private_key to have one made"
	key, ok := pair.PrivateKey.(*rsa.PrivateKey)
	switch {
	case !ok || key.N.BitLen() < 2048 || key.N.BitLen() > 4096:
		s.get("private_key").fail("the key is not RSA of 2048 to 4096 bits", suggestion)
	case len(pair.Leaf.URIs) == 0:
		s.get("certificate").fail("the certificate has no application URI among its alternative names", suggestion)
	default:
		security.CertificateFile = s.get("certificate").path()
		security.Certificate = pair.Leaf.Raw
		security.PrivateKey = x509.MarshalPKCS1PrivateKey(key)
	}
}
