package config

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
)

const (
	maxBrokers     = 8
	brokersExample = "[{url: tcp://127.0.0.1:1883}]"
)

func (f field) brokers() []Broker {
	var brokers []Broker
	lines := map[string]int{}
	for _, entry := range f.section("brokers").require("brokers", brokersExample).list(maxBrokers, "- url: tcp://127.0.0.1:1883") {
		s := entry.section("url", "username", "password_file", "ca", "certificate", "private_key")
		broker := s.broker()
		if line, taken := lines[broker.URL]; taken && broker.URL != "" {
			s.get("url").fail(fmt.Sprintf("this broker is on line %d as well", line), "list each broker once")
		}
		lines[broker.URL] = entry.line
		brokers = append(brokers, broker)
	}
	return brokers
}

func (s section) broker() Broker {
	var broker Broker
	broker.Username, broker.Password = s.login()
	u := s.require("url", "tcp://127.0.0.1:1883").brokerURL()
	if u == nil {
		return broker
	}
	broker.URL = u.Scheme + "://" + u.Host
	if u.Scheme == "ssl" {
		broker.TLS = s.brokerTLS(u.Hostname())
		return broker
	}
	for _, name := range []string{"ca", "certificate", "private_key"} {
		if f := s.get(name); f.present() {
			f.fail("a tcp:// broker does not use TLS", "start the url with ssl://, or remove "+name)
		}
	}
	if len(broker.Password) > 0 {
		s.warn("%s: the password travels to %s in clear text; use ssl://", s.key, broker.URL)
	}
	return broker
}

func (f field) brokerURL() *url.URL {
	text, ok := f.text()
	if !ok {
		return nil
	}
	const suggestion = "write it as tcp://host:1883, or ssl://host:8883 for TLS"
	u, err := parseURL(text)
	if err != nil {
		f.fail(err.Error(), suggestion)
		return nil
	}
	port := u.Port()
	switch u.Scheme {
	case "tcp", "mqtt":
		u.Scheme, port = "tcp", cmp.Or(port, "1883")
	case "ssl", "tls", "mqtts":
		u.Scheme, port = "ssl", cmp.Or(port, "8883")
	default:
		f.fail(excerpt(u.Scheme)+":// is not supported", suggestion)
		return nil
	}
	if strings.Trim(u.Path, "/") != "" {
		f.fail("a broker's URL ends at the port", suggestion)
	}
	u.Host = net.JoinHostPort(strings.ToLower(u.Hostname()), port)
	return u
}

// parseURL never repeats the URL, as url.Parse does in its errors.
func parseURL(text string) (*url.URL, error) {
	if strings.ContainsAny(text, "@?") {
		return nil, errors.New("a URL cannot carry credentials or options (use username and password_file)")
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme == "" || u.Hostname() == "" || u.Fragment != "" {
		return nil, errors.New("this is not a URL with a scheme and a host")
	}
	if strings.Contains(u.Hostname(), ":") && !strings.HasPrefix(u.Host, "[") {
		return nil, errors.New("an IPv6 address belongs in brackets")
	}
	if port, err := strconv.ParseUint(cmp.Or(u.Port(), "1"), 10, 16); err != nil || port == 0 {
		return nil, errors.New("the port is not from 1 to 65535")
	}
	return u, nil
}

func (s section) brokerTLS(host string) *tls.Config {
	settings := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if authorities := s.get("ca").certificates(); authorities != nil {
		settings.RootCAs = x509.NewCertPool()
		for _, authority := range authorities {
			settings.RootCAs.AddCert(authority)
		}
	}
	if identity, ok := s.keyPair(); ok {
		settings.Certificates = []tls.Certificate{identity}
	}
	return settings
}
