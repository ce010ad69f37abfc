package scenario

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
	"gopkg.in/yaml.v3"

	"chuckswap/config"
)

const (
	maxMistakes = 50
	maxDuration = 24 * time.Hour
	maxText     = 1000 // bytes
)

// report gathers a file's mistakes, so that one pass shows them all.
type report struct {
	file     string
	mistakes config.Mistakes
}

func (r *report) err() error {
	if len(r.mistakes) == 0 {
		return nil
	}
	slices.SortStableFunc(r.mistakes, func(a, b config.Mistake) int { return cmp.Compare(a.Line, b.Line) })
	return r.mistakes
}

// field is one value in a file. Its readers report what is wrong and return a
// zero value, as they do for the zero field, which is absent.
type field struct {
	report *report
	key    string
	line   int
	node   *yaml.Node
}

func (f field) present() bool { return f.node != nil }

func (f field) is(kind yaml.Kind) bool { return f.present() && f.node.Kind == kind }

func (f field) fail(problem, suggestion string) {
	m := config.Mistake{File: f.report.file, Line: f.line, Key: f.key, Problem: problem, Suggestion: suggestion}
	if r := f.report; len(r.mistakes) < maxMistakes && !slices.Contains(r.mistakes, m) {
		r.mistakes = append(r.mistakes, m)
	}
}

func (f field) text() string {
	if !f.present() {
		return ""
	}
	switch text := strings.TrimSpace(f.node.Value); {
	case !f.is(yaml.ScalarNode):
		f.fail("a single value belongs here", "write it after the colon")
	case text == "" || f.node.Tag == "!!null":
		f.fail("the value is missing", "write it after the colon")
	case len(text) > maxText:
		f.fail("the value is too long", fmt.Sprintf("keep it to %d bytes", maxText))
	default:
		return text
	}
	return ""
}

// choice returns the index of one of some words, or -1.
func (f field) choice(words ...string) int {
	text := f.text()
	i := find(words, text)
	if i < 0 && text != "" {
		f.fail(fmt.Sprintf("%.40q is not a choice here", text), suggest(text, words))
	}
	return i
}

func (f field) number(least, most int) int {
	text := f.text()
	n, err := strconv.Atoi(strings.ReplaceAll(text, "_", ""))
	if text != "" && (err != nil || n < least || n > most) {
		f.fail(fmt.Sprintf("%.40q is not allowed", text), fmt.Sprintf("write a whole number from %d to %d", least, most))
		return 0
	}
	return n
}

func (f field) duration(least, most time.Duration) time.Duration {
	text := f.text()
	d, err := time.ParseDuration(strings.ToLower(strings.Join(strings.Fields(text), "")))
	if text != "" && (err != nil || d < least || d > most) {
		f.fail(fmt.Sprintf("%.40q is not allowed", text), fmt.Sprintf("write a time from %v to %v with its unit, such as 500ms or 1.5s", least, most))
		return 0
	}
	return d
}

// list reads a list, or a single value as a list of one.
func (f field) list() (entries []field) {
	if !f.present() {
		return nil
	}
	if !f.is(yaml.SequenceNode) {
		return []field{f}
	}
	if len(f.node.Content) == 0 {
		f.fail("the list is empty", "give it an entry")
	}
	for _, node := range f.node.Content {
		entries = append(entries, field{f.report, f.key, node.Line, node})
	}
	return entries
}

// section reads keys and their values, and reports whether it knew every key.
func (f field) section(keys ...string) (fields map[string]field, ok bool) {
	fields, ok = map[string]field{}, f.is(yaml.MappingNode)
	if !ok {
		if f.present() {
			f.fail("keys belong here", "write key: value, with a space after the colon; the keys are "+strings.Join(keys, ", "))
		}
		return fields, false
	}
	for pair := range slices.Chunk(f.node.Content, 2) {
		typed := pair[0].Value
		i := find(keys, typed)
		if i < 0 {
			field{f.report, f.key, pair[0].Line, nil}.fail(fmt.Sprintf("unknown key %.40q", typed), suggest(typed, keys))
			ok = false
			continue
		}
		child := field{f.report, keys[i], pair[0].Line, pair[1]}
		if first := fields[keys[i]]; first.present() {
			child.fail(fmt.Sprintf("the key is repeated from line %d", first.line), "keep one of the two, or begin each step with a dash")
		}
		fields[keys[i]] = child
	}
	return fields, ok
}

// perSide reads one value for both sides, or {a: ..., b: ...} with either or both.
func (f field) perSide() [2]field {
	if !f.is(yaml.MappingNode) {
		return [2]field{f, f}
	}
	sides, ok := f.section(sideNames...)
	if ok && len(sides) == 0 {
		f.fail("no side is named", "write it as {a: ..., b: ...}")
	}
	return [2]field{sides["a"], sides["b"]}
}

var sideNames = []string{"a", "b"}

// sides reads a, b, both or a list, and returns the sides' indexes.
func (f field) sides() (indexes []int) {
	for _, entry := range f.list() {
		if i := entry.choice("a", "b", "both"); i >= 0 {
			indexes = append(indexes, [][]int{{0}, {1}, {0, 1}}[i]...)
		}
	}
	slices.Sort(indexes)
	return slices.Compact(indexes)
}

var separators = strings.NewReplacer("-", "_", " ", "_")

// find overlooks letter case and how an accent is encoded, and takes a space or a dash for an underscore.
func find(words []string, typed string) int {
	plain := func(word string) string { return separators.Replace(norm.NFC.String(word)) }
	return slices.IndexFunc(words, func(word string) bool { return strings.EqualFold(plain(word), plain(typed)) })
}

func suggest(typed string, words []string) string {
	typed = strings.ToLower(fmt.Sprintf("%.40s", typed))
	if strings.Contains(typed, ":") {
		return "put a space after the colon"
	}
	distance := func(word string) int { return levenshtein.ComputeDistance(typed, word) }
	nearest := slices.MinFunc(words, func(a, b string) int { return cmp.Compare(distance(a), distance(b)) })
	if distance(nearest) <= min(2, len(nearest)/2) {
		return "did you mean " + nearest + "?"
	}
	return "use one of " + strings.Join(words, ", ")
}
