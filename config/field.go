package config

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// report gathers what one pass over a file finds.
type report struct {
	file     string
	folder   string // absolute; relative paths start here
	mistakes Mistakes
	warnings []string
}

// field is one key of the file. Its readers report what is wrong and return a
// zero value, so that reading goes on. An absent field reads as its default.
type field struct {
	report *report
	key    string
	line   int
	node   *yaml.Node // nil if absent
}

func (f field) present() bool { return f.node != nil }

func (f field) fail(problem, suggestion string) {
	if r := f.report; len(r.mistakes) < maxMistakes {
		r.mistakes = append(r.mistakes, Mistake{r.file, f.line, f.key, problem, suggestion})
	}
}

func (f field) warn(format string, args ...any) {
	f.report.warnings = append(f.report.warnings, fmt.Sprintf(format, args...))
}

func (f field) child(name string, line int, node *yaml.Node) field {
	return field{f.report, strings.TrimPrefix(f.key+"."+name, "."), line, node}
}

// text reads a single value, without the space around it.
func (f field) text() (string, bool) {
	if !f.present() {
		return "", false
	}
	text := strings.TrimSpace(f.node.Value)
	switch {
	case f.node.Kind != yaml.ScalarNode:
		f.fail("a single value belongs here, not a list or a section", "write it after the colon, in single quotes if it has brackets")
	case text == "" || f.node.Tag == "!!null":
		f.fail("the value is missing", "write it after the colon, or remove the line")
	case !printable(text):
		f.fail("the value holds a line break or an invisible character", "type it again on one line, in single quotes if it has a backslash")
	default:
		return text, true
	}
	return "", false
}

// choice reads one of some keywords, whatever its case and word separators.
func (f field) choice(words ...string) (string, bool) {
	text, ok := f.text()
	if !ok {
		return "", false
	}
	bare := strings.NewReplacer("-", "", "_", "", " ", "").Replace
	for _, word := range words {
		if strings.EqualFold(bare(word), bare(text)) {
			return word, true
		}
	}
	suggestion := "use one of " + strings.Join(words, ", ")
	if word := nearest(text, words); word != "" {
		suggestion = "did you mean " + word + "?"
	}
	f.fail(excerpt(text)+" is not a choice here", suggestion)
	return "", false
}

func (f field) path() string {
	text, ok := f.text()
	if !ok || filepath.IsAbs(text) {
		return text
	}
	return filepath.Join(f.report.folder, text)
}

// file reads the file that the field names.
func (f field) file() ([]byte, bool) {
	path := f.path()
	if path == "" {
		return nil, false
	}
	data, err := readFile(path)
	if err != nil {
		f.fail("cannot read the file: "+err.Error(), "check its name and permissions; a relative path starts at "+f.report.folder)
	}
	return data, err == nil
}

// list reads the entries of a list that may have from 1 to limit of them.
func (f field) list(limit int, example string) []field {
	switch {
	case !f.present():
		return nil
	case f.node.Kind != yaml.SequenceNode || len(f.node.Content) == 0:
		f.fail("a list with at least one entry belongs here", "write it as "+example)
		return nil
	case len(f.node.Content) > limit:
		f.fail(fmt.Sprintf("the list has %d entries", len(f.node.Content)), fmt.Sprintf("keep it to %d", limit))
		return nil
	}
	entries := make([]field, len(f.node.Content))
	for i, node := range f.node.Content {
		entries[i] = field{f.report, fmt.Sprintf("%s[%d]", f.key, i), node.Line, node}
	}
	return entries
}

// section is a field that holds keys.
type section struct {
	field
	fields   map[string]field
	misspelt map[string]bool // reported already, so not missing as well
}

func (f field) section(keys ...string) section {
	s := section{f, map[string]field{}, map[string]bool{}}
	switch {
	case !f.present(), f.node.Tag == "!!null":
	case f.node.Kind == yaml.MappingNode:
		s.collect(f.node, keys)
	default:
		f.fail("keys belong here, not a single value or a list", "write key: value, with the keys "+strings.Join(keys, ", "))
		s.node = nil
	}
	return s
}

func (s section) collect(mapping *yaml.Node, keys []string) {
	for pair := range slices.Chunk(mapping.Content, 2) {
		name := strings.ToLower(pair[0].Value)
		f := s.child(name, pair[0].Line, pair[1])
		if first, repeated := s.fields[name]; repeated {
			f.fail(fmt.Sprintf("the key is repeated from line %d", first.line), "keep one of the two")
		} else if slices.Contains(keys, name) {
			s.fields[name] = f
		} else {
			s.unknown(pair[0], keys)
		}
	}
}

func (s section) unknown(key *yaml.Node, keys []string) {
	// In {password:abc} the value is part of the key, and must not be shown.
	typed, _, joined := strings.Cut(key.Value, ":")
	suggestion := "check its indentation; the keys here are " + strings.Join(keys, ", ")
	if word := nearest(typed, keys); word != "" {
		s.misspelt[word] = true
		suggestion = "did you mean " + word + "?"
	}
	if joined {
		suggestion = "put a space after the colon"
	}
	s.child(excerpt(typed), key.Line, nil).fail("unknown key", suggestion)
}

func (s section) get(name string) field {
	if f, ok := s.fields[name]; ok {
		return f
	}
	return s.child(name, s.line, nil)
}

func (s section) has(name string) bool { return s.get(name).present() || s.misspelt[name] }

func (s section) require(name, example string) field {
	if s.present() && !s.has(name) {
		s.get(name).fail("the key is missing", fmt.Sprintf("add it, as in %s: %s", name, example))
	}
	return s.get(name)
}

// needs reports a key that is of no use without another.
func (s section) needs(name, other string) {
	if f := s.get(name); f.present() && !s.has(other) {
		f.fail("it needs "+other+" beside it", "add "+other+", or remove "+name)
	}
}
