package channel

import (
	"reflect"
	"time"

	"github.com/gopcua/opcua/uasc"
)

// token is what the server granted when the channel opened.
type token struct {
	lifetime time.Duration

	// If the token's id equals the channel's, gopcua drops the token when the
	// server's time stamp says so: at once, if a PLC's clock was never set.
	// A renewal gets a token with another id.
	expiresByServerClock bool
}

// tokenOf reads fields that gopcua has no getters for. A release that renames
// them fails every test, since guard turns the panic into an error.
func tokenOf(secure *uasc.SecureChannel) token {
	instance := reflect.ValueOf(secure).Elem().FieldByName("activeInstance").Elem()
	return token{
		lifetime:             max(time.Duration(instance.FieldByName("revisedLifetime").Int()), time.Second),
		expiresByServerClock: instance.FieldByName("secureChannelID").Uint() == instance.FieldByName("securityTokenID").Uint(),
	}
}
