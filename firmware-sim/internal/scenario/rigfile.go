package scenario

import (
	"errors"
	"path/filepath"
	"strings"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/rig"
)

// LoadRig reads a rig file, and the agents' configs that it names. The error is a config.Mistakes.
func LoadRig(path string) (o rig.Options, err error) {
	top, err := config.ReadYAML(path)
	if err != nil {
		return o, err
	}
	report := &report{file: path}
	root := field{report, "", top.Line, top}
	fields, _ := root.section("a", "b", "brokers", "agent_command")
	o.A, o.B = parseSide(fields["a"]), parseSide(fields["b"])
	o.Brokers, o.AsInstalled = parseBrokers(fields["brokers"])
	if o.AgentCommand = fields["agent_command"].text(); strings.ContainsAny(o.AgentCommand, `/\`) {
		o.AgentCommand = fields["agent_command"].path()
	}
	if o.A.Agent == rig.Outside || o.B.Agent == rig.Outside {
		if fields["brokers"].present() && !o.AsInstalled {
			fields["brokers"].fail("an outside agent uses the brokers in its own config", "write brokers: config, or remove it")
		}
		o.AsInstalled = true
	}
	if len(report.mistakes) == 0 && o.AsInstalled && (o.A.Installed == nil || o.B.Installed == nil) {
		root.fail("with an outside agent or brokers: config, both agents run as installed", "give both sides a config")
	}
	if len(report.mistakes) == 0 && o.Side(0).Name == o.Side(1).Name {
		root.fail("both sides are named "+o.Side(0).Name, "give each its own config; without one, a is measure and b is expose")
	}
	return o, report.err()
}

func parseSide(f field) (side rig.SideOptions) {
	fields, ok := f.section("plc", "agent", "config", "profile")
	side.PLC = rig.PLCKind(max(fields["plc"].choice("simulated", "driven", "observed"), 0))
	side.Agent = rig.AgentKind(max(fields["agent"].choice("embedded", "process", "outside"), 0))
	side.Profile = parseProfile(fields["profile"])
	if side.PLC != rig.Simulated && fields["profile"].present() {
		fields["profile"].fail("only a simulated PLC has a profile", "remove it")
	}
	if ok && side.PLC != rig.Simulated && !fields["config"].present() {
		f.fail("nothing says where this PLC is", "add config: FILE, naming the config of the agent beside it")
	}
	if path := fields["config"].path(); path != "" {
		cfg, err := config.Load(path)
		if mistakes, ok := errors.AsType[config.Mistakes](err); ok {
			fields["config"].fail("this config cannot be used: "+mistakes[0].String(), "chuck-agent check lists all that is wrong with it")
		} else {
			side.Installed = &rig.Installed{Path: path, Config: cfg}
		}
	}
	return side
}

func parseBrokers(f field) (brokers []config.Broker, fromConfig bool) {
	entries := f.list()
	for _, entry := range entries {
		text := entry.text()
		if word := find([]string{"embedded", "config"}, text); word >= 0 && len(entries) == 1 {
			return nil, word == 1
		}
		broker, err := rig.ParseBroker(text)
		if err != nil && text != "" {
			entry.fail(err.Error(), "brokers is embedded, config or a list of URLs")
		}
		brokers = append(brokers, broker)
	}
	return brokers, false
}

// path reads a file's name. A relative one starts at the rig file's folder.
func (f field) path() string {
	path := f.text()
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	path, _ = filepath.Abs(filepath.Join(filepath.Dir(f.report.file), path)) // the rig file was found from here
	return path
}

// Writes lists the outside PLCs that a rig writes to, by driving them or through an agent of its own.
func Writes(o rig.Options) (endpoints []string) {
	for _, side := range []rig.SideOptions{o.A, o.B} {
		if side.PLC == rig.Driven || side.PLC == rig.Observed && side.Agent != rig.Outside {
			endpoints = append(endpoints, side.Installed.PLC.Endpoint)
		}
	}
	return endpoints
}
