package config

import (
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"strings"
)

// blocks returns the DER of a file's PEM blocks whose type ends in kind.
// A file that is not PEM is taken to be DER itself.
func blocks(file []byte, kind string) [][]byte {
	block, rest := pem.Decode(toUTF8(file))
	if block == nil {
		return [][]byte{file}
	}
	var found [][]byte
	for ; block != nil; block, rest = pem.Decode(rest) {
		if strings.HasSuffix(block.Type, kind) {
			found = append(found, block.Bytes)
		}
	}
	return found
}

func (f field) certificates() []*x509.Certificate {
	file, ok := f.file()
	if !ok {
		return nil
	}
	var all []*x509.Certificate
	for _, der := range blocks(file, "CERTIFICATE") {
		some, err := x509.ParseCertificates(der)
		if err != nil {
			f.fail("the file holds no usable certificate ("+excerpt(err.Error())+")", "export it as X.509, in PEM or DER")
			return nil
		}
		all = append(all, some...)
	}
	if all == nil {
		f.fail("the file holds no certificate", "export it as X.509, in PEM or DER")
	}
	return all
}

func (f field) privateKey() crypto.Signer {
	file, ok := f.secretFile()
	if !ok {
		return nil
	}
	for _, der := range blocks(file, "PRIVATE KEY") {
		if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
			return key
		}
		if key, err := x509.ParseECPrivateKey(der); err == nil {
			return key
		}
		key, _ := x509.ParsePKCS8PrivateKey(der)
		if signer, ok := key.(crypto.Signer); ok {
			return signer
		}
	}
	f.fail("the file holds no usable private key", "export it in PEM or DER, without a passphrase")
	return nil
}

// keyPair reads the certificate and private_key of a section.
func (s section) keyPair() (tls.Certificate, bool) {
	s.needs("certificate", "private_key")
	s.needs("private_key", "certificate")
	chain, key := s.get("certificate").certificates(), s.get("private_key").privateKey()
	if chain == nil || key == nil {
		return tls.Certificate{}, false
	}
	if public, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool }); !ok || !public.Equal(chain[0].PublicKey) {
		s.get("private_key").fail("the key does not belong to the certificate", "name the key that the certificate was made with")
		return tls.Certificate{}, false
	}
	pair := tls.Certificate{PrivateKey: key, Leaf: chain[0]}
	for _, certificate := range chain {
		pair.Certificate = append(pair.Certificate, certificate.Raw)
	}
	return pair, true
}
