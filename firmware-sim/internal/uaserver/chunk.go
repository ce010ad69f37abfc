package uaserver

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"
)

// protection signs and encrypts chunks (OPC UA Part 6, 6.7.2). The zero value does neither.
type protection struct {
	keys    *uapolicy.EncryptionAlgorithm
	encrypt bool
}

// wideKey is the key length in bytes above which the padding's size takes two bytes.
const wideKey = 256

// seal joins a chunk's clear header and its body, and fills in its size.
func (p protection) seal(header, body []byte) ([]byte, error) {
	size := len(body)
	if p.keys != nil {
		size += p.keys.SignatureLength()
	}
	var padding []byte
	if p.encrypt {
		padding = p.padding(size)
		size = (size + len(padding)) / p.keys.PlaintextBlockSize() * p.keys.BlockSize()
	}
	chunk := slices.Concat(header, body, padding)
	binary.LittleEndian.PutUint32(chunk[4:], uint32(len(header)+size))
	if p.keys == nil {
		return chunk, nil
	}
	signature, err := p.keys.Signature(chunk)
	chunk = append(chunk, signature...)
	if err != nil || !p.encrypt {
		return chunk, err
	}
	secret, err := p.keys.Encrypt(chunk[len(header):])
	return append(chunk[:len(header)], secret...), err
}

func (p protection) padding(size int) []byte {
	wide := p.keys.RemoteSignatureLength() > wideKey
	if size++; wide {
		size++
	}
	block := p.keys.PlaintextBlockSize()
	n := (block - size%block) % block
	padding := bytes.Repeat([]byte{byte(n)}, n+1)
	if wide {
		padding = append(padding, byte(n>>8))
	}
	return padding
}

// open checks a chunk and returns what follows its clear header.
func (p protection) open(chunk []byte, headerSize int) ([]byte, error) {
	if p.keys == nil {
		return chunk[headerSize:], nil
	}
	if p.encrypt {
		plain, err := p.keys.Decrypt(chunk[headerSize:])
		if err != nil {
			return nil, ua.StatusBadSecurityChecksFailed
		}
		chunk = append(chunk[:headerSize], plain...)
	}
	end := len(chunk) - p.keys.RemoteSignatureLength()
	if end < headerSize || p.keys.VerifySignature(chunk[:end], chunk[end:]) != nil {
		return nil, ua.StatusBadSecurityChecksFailed
	}
	if p.encrypt && p.keys.SignatureLength() > wideKey {
		end -= int(binary.LittleEndian.Uint16(chunk[end-2:])) + 2
	} else if p.encrypt {
		end -= int(chunk[end-1]) + 1
	}
	if end < headerSize {
		return nil, ua.StatusBadSecurityChecksFailed
	}
	return chunk[headerSize:end], nil
}
