package plc

import (
	"context"
	"crypto/sha256"
	"errors"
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
	request := channel.Prepare(&ua.GetEndpointsRequest{EndpointURL: c.cfg.PLC.Endpoint})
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

// choice is an endpoint that fits the config, and the way to log in at it.
type choice struct {
	endpoint
	tokenID        string // empty if the server has not said
	passwordPolicy string // encrypts the password; None if the channel does
}

// choose takes the strongest endpoint that fits. Discovery is not
// authenticated, so nothing in it can lower the mode or replace the pin.
func choose(endpoints []endpoint, want config.Security) (choice, error) {
	var firstErr error
	for _, e := range endpoints {
		if e.Mode != want.Mode || (want.Policy != "" && e.Policy != want.Policy) {
			continue
		}
		chosen, err := e.chooseLogin(want)
		if err = errors.Join(checkPin(e.ServerCertificate, want), err); err == nil {
			return chosen, nil
		}
		if firstErr == nil {
			firstErr = err
		}
	}
	if firstErr != nil {
		return choice{}, firstErr
	}
	return choice{}, fmt.Errorf("the PLC does not offer security mode %s; enable it there, or change plc.security to one of %v",
		strings.TrimSpace(want.Mode.String()+" "+want.Policy), offers(endpoints))
}

func checkPin(certificate []byte, want config.Security) error {
	switch got := fingerprint(certificate); {
	case want.ServerFingerprint.IsZero() && want.Mode == config.ModeNone && want.Username == "":
		return nil
	case len(certificate) == 0:
		return errors.New("the PLC shows no certificate to compare with server_fingerprint; give it one, or use mode none without a fingerprint and a user")
	case got != want.ServerFingerprint:
		return fmt.Errorf("the PLC's certificate has the fingerprint %v, which is not the pinned one; "+
			"if the PLC itself shows this certificate, put it in plc.security.server_fingerprint", got)
	}
	return nil
}

func (e endpoint) chooseLogin(want config.Security) (choice, error) {
	if want.Username == "" {
		if id, ok := anonymousToken(e.UserIdentityTokens); ok || len(e.UserIdentityTokens) == 0 {
			return choice{endpoint: e, tokenID: id}, nil
		}
		return choice{}, errors.New("the PLC allows no anonymous login; give a username and a password file")
	}
	policies := config.Policies()
	if e.Mode == config.ModeSignAndEncrypt {
		policies = append(policies, "")
	}
	problem := errors.New("the PLC takes no user names; add a user there, or remove username and password_file")
	for _, policy := range policies {
		for _, token := range e.UserIdentityTokens {
			if token.TokenType != ua.UserTokenTypeUserName {
				continue
			}
			if uri := policyURI(policy); token.SecurityPolicyURI == uri || (token.SecurityPolicyURI == "" && e.SecurityPolicyURI == uri) {
				return choice{e, token.PolicyID, uri}, nil
			}
			problem = fmt.Errorf("in mode %v the PLC wants the password in clear text, so it was not sent; use mode sign-and-encrypt", e.Mode)
		}
	}
	return choice{}, problem
}

func anonymousToken(tokens []*ua.UserTokenPolicy) (string, bool) {
	for _, token := range tokens {
		if token.TokenType == ua.UserTokenTypeAnonymous {
			return token.PolicyID, true
		}
	}
	return "", false
}
