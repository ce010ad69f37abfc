package plc

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"

	"chuckswap/config"
	"chuckswap/plc/internal/channel"
)

// Identity is what a server says about itself before any session.
type Identity struct {
	Fingerprint       config.Fingerprint // zero if it shows no certificate
	Offers            []Offer            // strongest first
	Chosen            Offer              // what Connect would use
	ClientCertificate string             // the file that the PLC has to trust; empty in mode none
}

// Offer is one way to secure the link.
type Offer struct {
	Mode   config.Mode
	Policy string // one of config.Policies; empty in mode none
}

func (o Offer) String() string {
	if o.Mode == config.ModeNone {
		return o.Mode.String()
	}
	return fmt.Sprintf("%v (%s)", o.Mode, o.Policy)
}

func (o Offer) fits(want config.Security) bool {
	return o.Mode == want.Mode && (want.Policy == "" || o.Policy == want.Policy)
}

// Identify asks the server what it offers, without a session or a credential.
// If that does not fit the config, it returns what it learnt beside the error.
func (c *Client) Identify(ctx context.Context) (Identity, error) {
	plain, endpoints, err := c.discover(ctx)
	if err != nil {
		return Identity{}, err
	}
	plain.Close()
	var identity Identity
	for _, e := range slices.Backward(endpoints) {
		if len(e.ServerCertificate) > 0 {
			identity.Fingerprint = fingerprint(e.ServerCertificate)
		}
	}
	identity.Offers = offers(endpoints)
	if c.cfg.PLC.Security.Mode != config.ModeNone {
		credential, err := c.loadCredential()
		if err != nil {
			return identity, err
		}
		identity.ClientCertificate = credential.file
	}
	chosen, err := choose(endpoints, c.cfg.PLC.Security)
	identity.Chosen = chosen.Offer
	return identity, err
}

// endpoint is an offer that we can use. Its URL is never dialled: servers
// often advertise a name that does not resolve.
type endpoint struct {
	Offer
	*ua.EndpointDescription
}

var modes = []ua.MessageSecurityMode{
	config.ModeNone:           ua.MessageSecurityModeNone,
	config.ModeSign:           ua.MessageSecurityModeSign,
	config.ModeSignAndEncrypt: ua.MessageSecurityModeSignAndEncrypt,
}

// discover returns an open channel without security, and the server's endpoints.
func (c *Client) discover(ctx context.Context) (*channel.Channel, []endpoint, error) {
	plain, err := c.open(ctx, channel.None(), c.step())
	if err != nil {
		return nil, nil, c.explain(err)
	}
	request := &ua.GetEndpointsRequest{EndpointURL: c.cfg.PLC.Endpoint}
	reply, err := channel.Call[*ua.GetEndpointsResponse](ctx, plain, request, time.Now().Add(c.step()))
	if err != nil {
		plain.Close()
		return nil, nil, c.explain(err)
	}
	if len(reply.Endpoints) == 0 { // some list none for a URL that is not their own
		reply.Endpoints = []*ua.EndpointDescription{{SecurityMode: ua.MessageSecurityModeNone, SecurityPolicyURI: ua.SecurityPolicyURINone}}
	}
	return plain, usable(reply.Endpoints), nil
}

// usable returns the endpoints whose security we speak, strongest first.
func usable(descriptions []*ua.EndpointDescription) []endpoint {
	var endpoints []endpoint
	for mode, wireMode := range slices.Backward(modes) {
		policies := config.Policies()
		if config.Mode(mode) == config.ModeNone {
			policies = []string{""}
		}
		for _, policy := range policies {
			for _, d := range descriptions {
				if d.SecurityMode == wireMode && d.SecurityPolicyURI == policyURI(policy) && !strings.Contains(d.TransportProfileURI, "/https") {
					endpoints = append(endpoints, endpoint{Offer{config.Mode(mode), policy}, d})
				}
			}
		}
	}
	return endpoints
}

func policyURI(policy string) string {
	if policy == "" {
		return ua.SecurityPolicyURINone
	}
	return ua.SecurityPolicyURIPrefix + policy
}

func offers(endpoints []endpoint) []Offer {
	all := make([]Offer, len(endpoints))
	for i, e := range endpoints {
		all[i] = e.Offer
	}
	return slices.Compact(all)
}

func fingerprint(chain []byte) config.Fingerprint {
	if leaf, err := uapolicy.ParseCertificate(chain); err == nil {
		chain = leaf.Raw
	}
	return sha256.Sum256(chain)
}
