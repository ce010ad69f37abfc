package plc

import (
	"context"
	"crypto/rand"
	"encoding/binary"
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
	token       *ua.NodeID
	tokenID     string
	nonce       []byte // the server's latest
	certificate []byte // the server's, as it sent it
	timeout     time.Duration
	expires     time.Time // set once it has lost its channel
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
		if c.security.Server, err = uapolicy.ParseCertificate(chosen.ServerCertificate); err != nil {
			return fmt.Errorf("cannot read the PLC's certificate (%w); make a new one on the PLC", err)
		}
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
	err = c.activate(ctx)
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
	if orphan == nil || time.Now().After(orphan.expires) || fingerprint(orphan.certificate) != fingerprint(c.choice.ServerCertificate) && c.security.Server != nil {
		return nil
	}
	c.login = orphan
	err := c.activate(ctx)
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
	if granted := reply.RevisedSessionTimeout; granted > 0 {
		timeout = time.Duration(min(granted, float64(time.Hour.Milliseconds()))) * time.Millisecond
	}
	c.login = &login{
		token: reply.AuthenticationToken, tokenID: c.choice.tokenID,
		nonce: reply.ServerNonce, certificate: reply.ServerCertificate, timeout: timeout,
	}
	if len(reply.ServerCertificate) == 0 && c.choice.Mode == config.ModeNone {
		c.login.certificate = c.choice.ServerCertificate
	}
	for _, e := range usable(reply.ServerEndpoints) {
		if id, ok := anonymousToken(e.UserIdentityTokens); ok && e.Offer == c.choice.Offer && c.login.tokenID == "" {
			c.login.tokenID = id
		}
	}
	return c.verify(reply, nonce)
}

// verify checks that the session comes from the pinned server.
func (c *connection) verify(reply *ua.CreateSessionResponse, nonce []byte) error {
	if err := checkPin(c.login.certificate, c.client.cfg.PLC.Security); err != nil {
		return err
	}
	cipher, err := c.security.Asymmetric(c.security.Policy)
	if err == nil && cipher.VerifySignature(slices.Concat(c.credential.certificate, nonce), reply.ServerSignature.Signature) != nil {
		return errors.New("the PLC's session signature is wrong; make a new server certificate on the PLC, and pin it")
	}
	return err
}

func (c *connection) activate(ctx context.Context) error {
	identity, err := c.identityToken()
	if err != nil {
		return err
	}
	cipher, err := c.security.Asymmetric(c.security.Policy)
	if err != nil {
		return err
	}
	signature := &ua.SignatureData{}
	if c.choice.Mode != config.ModeNone {
		signature.Algorithm = cipher.SignatureURI()
		if signature.Signature, err = cipher.Signature(slices.Concat(c.security.Server.Raw, c.login.nonce)); err != nil {
			return err
		}
	}
	c.channel.UseSession(c.login.token)
	reply, err := call[*ua.ActivateSessionResponse](ctx, c, c.client.slowStep(), &ua.ActivateSessionRequest{
		ClientSignature: signature, LocaleIDs: []string{"en"},
		UserIdentityToken: identity, UserTokenSignature: &ua.SignatureData{},
	})
	if err == nil {
		c.login.nonce, c.login.expires = reply.ServerNonce, time.Time{}
	}
	return err
}

// identityToken encrypts the password for the pinned key (OPC 10000-4, 7.41.2.2).
func (c *connection) identityToken() (*ua.ExtensionObject, error) {
	want := c.client.cfg.PLC.Security
	if want.Username == "" {
		return ua.NewExtensionObject(&ua.AnonymousIdentityToken{PolicyID: c.login.tokenID}), nil
	}
	token := &ua.UserNameIdentityToken{PolicyID: c.login.tokenID, UserName: want.Username, Password: want.Password}
	if c.choice.passwordPolicy == ua.SecurityPolicyURINone {
		return ua.NewExtensionObject(token), nil
	}
	cipher, err := c.security.Asymmetric(c.choice.passwordPolicy)
	if err != nil {
		return nil, err
	}
	length := binary.LittleEndian.AppendUint32(nil, uint32(len(want.Password)+len(c.login.nonce)))
	token.EncryptionAlgorithm = cipher.EncryptionURI()
	token.Password, err = cipher.Encrypt(slices.Concat(length, want.Password, c.login.nonce))
	return ua.NewExtensionObject(token), err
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
		if c.login.expires.IsZero() {
			c.login.expires = time.Now().Add(c.login.timeout)
		}
		c.client.orphan.Store(c.login)
	}
	c.login = nil
	c.channel.Close()
}
