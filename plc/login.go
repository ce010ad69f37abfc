package plc

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gopcua/opcua/ua"
	"github.com/gopcua/opcua/uapolicy"

	"chuckswap/config"
	"chuckswap/plc/internal/channel"
)

// login is a session on the server: what it takes to activate it on a channel.
type login struct {
	token    *ua.NodeID
	tokenID  string
	nonce    []byte // the server's latest
	attempts int    // to activate it, since the last that succeeded
}

// start secures the connection and logs in.
func (c *connection) start(ctx context.Context, endpoints []endpoint) error {
	want := c.client.cfg.PLC.Security
	chosen, err := choose(endpoints, want)
	if err != nil {
		return err
	}
	c.choice, c.security = chosen, channel.None()
	c.credential = &credential{uri: c.client.applicationURI()}
	if want.Mode != config.ModeNone || want.Username != "" {
		server, err := uapolicy.ParseCertificate(chosen.ServerCertificate)
		if err != nil {
			return fmt.Errorf("cannot read the PLC's certificate (%w); make a new one on the PLC", err)
		}
		if server.PublicKeyAlgorithm != x509.RSA {
			return errors.New("the PLC's certificate has no RSA key; make one that has")
		}
		c.security.Server = server.Raw
	}
	if want.Mode != config.ModeNone {
		if err := c.secure(ctx); err != nil {
			return err
		}
	}
	if err := c.adopt(ctx); err != nil || c.login != nil {
		return err
	}
	if err := c.create(ctx); err != nil {
		return err
	}
	err = c.activate(ctx, c.client.slowStep())
	if _, refused := errors.AsType[*channel.StatusError](err); refused {
		return fmt.Errorf("%w (%w); check the user name, the password and the user's rights on the PLC", ErrLogin, err)
	}
	return c.explain(err)
}

// secure swaps the discovery channel for one that only the pinned server can answer.
func (c *connection) secure(ctx context.Context) error {
	c.channel.Close()
	credential, err := c.client.loadCredential()
	if err != nil {
		return err
	}
	c.credential = credential
	c.security.Mode, c.security.Policy = c.choice.SecurityMode, c.choice.SecurityPolicyURI
	c.security.Certificate, c.security.Key = credential.certificate, credential.key
	secured, err := c.client.open(ctx, c.security, c.client.slowStep())
	if err != nil {
		return c.client.explainSecure(err, credential.file)
	}
	c.channel = secured
	return nil
}

// adopt moves the session that a cut link left behind to this channel, so that
// cuts do not use up the server's sessions. The server then also rejects any
// write that is still on its way over the old link.
func (c *connection) adopt(ctx context.Context) error {
	orphan := c.client.orphan.Swap(nil)
	const maxAttempts = 3 // a server may hang up on a session that it has forgotten
	if orphan == nil || orphan.attempts >= maxAttempts {
		return nil
	}
	c.login = orphan
	err := c.activate(ctx, c.client.slowStep())
	if _, refused := errors.AsType[*channel.StatusError](err); !refused {
		return c.explain(err)
	}
	if !hasStatus(err, ua.StatusBadSessionIDInvalid) {
		c.logout(ctx)
	}
	c.login = nil
	return nil
}

func (c *connection) create(ctx context.Context) error {
	cfg := c.client.cfg
	nonce := make([]byte, 32)
	_, _ = rand.Read(nonce) // it cannot fail
	// Short, because a killed agent's session holds its place for this long.
	timeout := max(10*time.Second, 3*cfg.PLC.Timeout)
	c.channel.UseSession(nil)
	reply, err := call[*ua.CreateSessionResponse](ctx, c, c.client.slowStep(), &ua.CreateSessionRequest{
		ClientDescription: &ua.ApplicationDescription{
			ApplicationURI: c.credential.uri, ProductURI: "urn:chuckswap",
			ApplicationName: ua.NewLocalizedText("chuck-agent"), ApplicationType: ua.ApplicationTypeClient,
		},
		EndpointURL: cfg.PLC.Endpoint, SessionName: "chuck-agent " + cfg.Name,
		ClientNonce: nonce, ClientCertificate: c.credential.certificate,
		RequestedSessionTimeout: float64(timeout.Milliseconds()),
	})
	if err != nil {
		return c.client.explainSecure(err, c.credential.file)
	}
	c.login = &login{token: reply.AuthenticationToken, tokenID: c.choice.tokenID, nonce: reply.ServerNonce}
	if c.channel.VerifySession(c.security.Server, nonce, reply.ServerSignature) != nil {
		return errors.New("the session is not signed with the pinned certificate's key; check what answers at this address")
	}
	return c.confirmChoice(usable(reply.ServerEndpoints))
}

// confirmChoice holds what discovery said, which anyone on the way could have
// altered, against the list that came with the session (OPC 10000-4, 5.6.2).
func (c *connection) confirmChoice(endpoints []endpoint) error {
	want := c.client.cfg.PLC.Security
	for _, e := range endpoints {
		best, err := e.chooseLogin(want)
		if err != nil || !e.fits(want) {
			continue
		}
		if ranks := config.Policies(); slices.Index(ranks, best.Policy) < slices.Index(ranks, c.choice.Policy) {
			return fmt.Errorf("the PLC offers %v, which was hidden from discovery; set plc.security.policy, and check the network", best.Offer)
		}
		c.login.tokenID = cmp.Or(c.login.tokenID, best.tokenID)
		break
	}
	return nil
}

func (c *connection) activate(ctx context.Context, limit time.Duration) error {
	identity, err := c.identityToken()
	if err != nil {
		return err
	}
	signature, err := c.channel.SignSession(c.security.Server, c.login.nonce)
	if err != nil {
		return err
	}
	c.login.attempts++
	c.channel.UseSession(c.login.token)
	reply, err := call[*ua.ActivateSessionResponse](ctx, c, limit, &ua.ActivateSessionRequest{
		ClientSignature: signature, LocaleIDs: []string{"en"},
		UserIdentityToken: identity, UserTokenSignature: &ua.SignatureData{},
	})
	if err == nil {
		c.login.nonce, c.login.attempts = reply.ServerNonce, 0
	}
	return err
}

func (c *connection) identityToken() (*ua.ExtensionObject, error) {
	want := c.client.cfg.PLC.Security
	if want.Username == "" {
		return ua.NewExtensionObject(&ua.AnonymousIdentityToken{PolicyID: c.login.tokenID}), nil
	}
	password, algorithm, err := c.channel.EncryptPassword(c.security.Server, c.choice.passwordPolicy, want.Password, c.login.nonce)
	return ua.NewExtensionObject(&ua.UserNameIdentityToken{
		PolicyID: c.login.tokenID, UserName: want.Username, Password: password, EncryptionAlgorithm: algorithm,
	}), err
}

// logout closes the session, and reports whether the server answered.
func (c *connection) logout(ctx context.Context) bool {
	c.channel.UseSession(c.login.token)
	_, _ = call[*ua.CloseSessionResponse](ctx, c, min(c.client.cfg.PLC.Timeout, time.Second), &ua.CloseSessionRequest{DeleteSubscriptions: true})
	return !c.channel.Broken()
}

// close leaves a session that it cannot close for the next connection to adopt.
func (c *connection) close() {
	if c.login != nil && !c.logout(context.Background()) {
		c.client.orphan.Store(c.login)
	}
	c.login = nil
	c.channel.Close()
}
