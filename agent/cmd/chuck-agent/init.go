package main

import (
	"cmp"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"chuckswap/config"
)

type initCommand struct {
	Folder       string   `arg:"" default:"." help:"Where to write the files."`
	Pair         string   `default:"litho-01" help:"The name of the pair."`
	Name         string   `default:"measure" help:"The name of one side."`
	Peer         string   `default:"expose" help:"The name of the other side."`
	Vendor       string   `default:"generic" help:"Node ids for: generic, s7-1500, s7-1200, twincat, codesys, br, rockwell or kepware."`
	PeerVendor   string   `placeholder:"VENDOR" help:"The other side's vendor, if it differs."`
	Endpoint     string   `default:"opc.tcp://127.0.0.1:4840" help:"One side's PLC."`
	PeerEndpoint string   `default:"opc.tcp://127.0.0.1:4841" help:"The other side's PLC."`
	Broker       []string `default:"tcp://127.0.0.1:1883" help:"An MQTT broker. Repeat it for several."`
}

//go:embed init.yaml.tmpl
var configTemplate string

const pairKeyFile = "pair.key" // as the template names it

type newFile struct {
	name, text string
	mode       fs.FileMode
}

// Validate puts the flags through the real parser, so that what init writes passes check.
func (c initCommand) Validate() error {
	files, err := c.files()
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "chuck-agent-init")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	files[0].name, files[1].name = "0", "1" // the real names are not known to be safe yet
	if err := createAll(scratch, files); err != nil {
		return err
	}
	for _, file := range files[:2] {
		_, err := config.Load(filepath.Join(scratch, file.name))
		if mistakes, ok := errors.AsType[config.Mistakes](err); ok {
			return fmt.Errorf("%s: %s; %s", cmp.Or(mistakes[0].Key, "a flag"), mistakes[0].Problem, mistakes[0].Suggestion)
		}
	}
	return nil
}

func (c initCommand) Run() error {
	files, err := c.files()
	if err != nil {
		return err
	}
	if err := createAll(c.Folder, files); err != nil {
		return err
	}
	for _, file := range files {
		fmt.Println("wrote", filepath.Join(c.Folder, file.name))
	}
	fmt.Printf("Copy each config, with %s, to its edge node. Set its endpoint, tags and brokers, then run\n", pairKeyFile)
	fmt.Printf("  chuck-agent doctor --config %s\n", filepath.Join(c.Folder, files[0].name))
	return nil
}

// files returns the two configs and the key.
func (c initCommand) files() ([]newFile, error) {
	ours, err := c.render(c.Name, c.Peer, c.Vendor, c.Endpoint, 9464)
	theirs, peerErr := c.render(c.Peer, c.Name, cmp.Or(c.PeerVendor, c.Vendor), c.PeerEndpoint, 9465)
	key := make([]byte, 32)
	_, _ = rand.Read(key) // it cannot fail
	return []newFile{ours, theirs, {pairKeyFile, fmt.Sprintf("%x\n", key), 0o600}}, cmp.Or(err, peerErr)
}

func (c initCommand) render(name, peer, vendorName, endpoint string, httpPort int) (newFile, error) {
	vendor, err := findVendor(vendorName)
	if err != nil {
		return newFile{}, err
	}
	brokers := make([]string, len(c.Broker))
	for i, url := range c.Broker {
		brokers[i] = yamlText(url)
	}
	values := map[string]string{
		"pair": yamlText(c.Pair), "name": yamlText(name), "peer": yamlText(peer),
		"file": yamlText(name + ".yaml"), "peer_file": yamlText(peer + ".yaml"), "state_dir": yamlText("state-" + name),
		"endpoint": yamlText(endpoint), "brokers": strings.Join(brokers, "\n    - url: "),
		"advice": vendor.advice, "http_port": strconv.Itoa(httpPort),
	}
	for i, tag := range config.Tags() {
		values[string(tag)] = yamlText(vendor.nodeID(tag, i))
	}
	return newFile{name + ".yaml", os.Expand(configTemplate, func(key string) string { return values[key] }), 0o644}, nil
}

var needsNoQuotes = regexp.MustCompile(`^[A-Za-z][\w./:;=-]*\w$`)

// yamlText spells text so that YAML reads it back unchanged.
func yamlText(text string) string {
	switch {
	case needsNoQuotes.MatchString(text) && !strings.EqualFold(text, "null"):
		return text
	case strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) }):
		return strconv.Quote(text)
	}
	return "'" + strings.ReplaceAll(text, "'", "''") + "'"
}

// createAll makes all the files or none, and replaces nothing.
func createAll(folder string, files []newFile) error {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	for i, file := range files {
		path := filepath.Join(folder, file.name)
		err := createNew(path, file)
		if err == nil {
			continue
		}
		for _, made := range files[:i] {
			_ = os.Remove(filepath.Join(folder, made.name))
		}
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists, so nothing was written; name another folder, or move the file away", path)
		}
		return err
	}
	return nil
}

func createNew(path string, file newFile) error {
	out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, file.mode)
	if err != nil {
		return err
	}
	_, err = out.WriteString(file.text)
	if err = errors.Join(err, out.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}
