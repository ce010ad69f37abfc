package doctor

import (
	"context"
	"errors"
	"fmt"

	"chuckswap/agent/internal/report"
	"chuckswap/config"
	"chuckswap/plc"
)

func examinePLC(ctx context.Context, cfg *config.Config, running *report.Report) []Check {
	client := plc.NewClient(cfg)
	identity, err := client.Identify(ctx)
	if err != nil && len(identity.Offers) == 0 {
		return []Check{{Fail, "PLC", err.Error()}, {Skipped, "certificate", "no PLC"}, {Skipped, "tags", "no PLC"}}
	}
	checks := []Check{{OK, "PLC", cfg.PLC.Endpoint + " answers"}, examineCertificate(cfg, identity, err)}
	if err != nil {
		return append(checks, Check{Skipped, "tags", "no secure channel"})
	}

	session, err := client.Connect(ctx)
	if unfit := tagErrors(err); len(unfit) > 0 {
		return append(checks, eachTag(cfg, func(tag config.Tag) (Verdict, string) {
			if unfit[tag] != nil {
				return Fail, unfit[tag].Error()
			}
			return OK, "found, and fit for its job"
		})...)
	}
	var values map[config.Tag]config.Value
	if err == nil {
		defer session.Close()
		values, err = session.Read(ctx)
	}
	switch {
	case err != nil && running != nil && running.PLC.OK:
		return append(checks, Check{Warn, "session", "the running agent has one, but a second fails: " + err.Error()})
	case err != nil:
		return append(checks, Check{Fail, "session", err.Error()}, Check{Skipped, "tags", "no session"})
	}
	return append(checks, eachTag(cfg, func(tag config.Tag) (Verdict, string) {
		return examineValue(cfg, tag, session.Type(tag), values[tag])
	})...)
}

func examineCertificate(cfg *config.Config, identity plc.Identity, err error) Check {
	const name = "certificate"
	switch {
	case err != nil:
		return Check{Fail, name, err.Error()}
	case cfg.PLC.Security.Mode == config.ModeNone:
		return Check{Skipped, name, "mode none uses no certificate"}
	default:
		return Check{OK, name, fmt.Sprintf("the PLC's is the pinned one; %v; ours, for its trust list, is %s", identity.Chosen, identity.ClientCertificate)}
	}
}

func examineValue(cfg *config.Config, tag config.Tag, kind string, value config.Value) (Verdict, string) {
	_, listed := cfg.Levels.FromPLC(value)
	switch {
	case value.Kind() == config.Absent:
		return Fail, kind + ", but its value is Bad, Uncertain or null; check that the PLC's program is loaded and gives it a start value"
	case tag == config.Decision && !listed && !value.Cleared():
		return Warn, fmt.Sprintf("%s = %v, which from_plc does not list, so it would count as %s", kind, value, cfg.Levels[0].Name)
	default:
		return OK, fmt.Sprintf("%s = %v", kind, value)
	}
}

func eachTag(cfg *config.Config, examine func(config.Tag) (Verdict, string)) (checks []Check) {
	for _, tag := range config.Tags() {
		if cfg.PLC.Tags[tag] != "" {
			verdict, detail := examine(tag)
			checks = append(checks, Check{verdict, "tag " + string(tag), detail})
		}
	}
	return checks
}

func tagErrors(err error) map[config.Tag]error {
	unfit := map[config.Tag]error{}
	if joined, ok := errors.AsType[interface {
		error
		Unwrap() []error
	}](err); ok {
		for _, err := range joined.Unwrap() {
			if tagError, ok := errors.AsType[*plc.TagError](err); ok && unfit[tagError.Tag] == nil {
				unfit[tagError.Tag] = tagError.Err
			}
		}
	}
	return unfit
}
