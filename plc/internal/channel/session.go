package channel

import (
	"slices"

	"github.com/gopcua/opcua/ua"
)

// UseSession sets the authentication token that later requests carry; nil is none.
func (c *Channel) UseSession(token *ua.NodeID) { c.session = token }

// The rest takes the pinned certificate, where gopcua's client would use the one
// in the CreateSession reply.

// VerifySession checks the server's signature over our certificate and nonce.
func (c *Channel) VerifySession(pinned, nonce []byte, signature *ua.SignatureData) error {
	return c.secure.VerifySessionSignature(pinned, nonce, signature.Signature)
}

// SignSession signs the server's certificate and nonce.
func (c *Channel) SignSession(pinned, nonce []byte) (*ua.SignatureData, error) {
	signature, algorithm, err := c.secure.NewSessionSignature(slices.Clip(pinned), nonce) // it appends to the first
	return &ua.SignatureData{Algorithm: algorithm, Signature: signature}, err
}

// EncryptPassword protects a password as the given policy says.
func (c *Channel) EncryptPassword(pinned []byte, policy string, password, nonce []byte) (encrypted []byte, algorithm string, err error) {
	return c.secure.EncryptUserPassword(policy, string(password), pinned, nonce)
}
