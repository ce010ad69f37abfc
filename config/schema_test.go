package config

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"gopkg.in/yaml.v3"
)

func compileSchema(t *testing.T) *jsonschema.Schema {
	t.Helper()
	schema, err := jsonschema.NewCompiler().Compile("chuck-agent.schema.json")
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

func validate(t *testing.T, schema *jsonschema.Schema, text string) error {
	t.Helper()
	var document any
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		t.Fatal(err)
	}
	return schema.Validate(document)
}

func TestSchemaJudgesAsTheParserDoes(t *testing.T) {
	schema, f := compileSchema(t), newFolder(t)
	for _, text := range []string{sample, f.everyKey(t), edit(t, "10ms", "10 ms", "[1]", "16#01", "measure", "mäßig")} {
		f.load(t, text)
		if err := validate(t, schema, text); err != nil {
			t.Error(err)
		}
	}
	for _, c := range mistakeCases {
		if c.schema && validate(t, schema, edit(t, c.old, c.new)) == nil {
			t.Errorf("the schema accepts %q", c.new)
		}
	}
}

// The parser lists a section's keys when it meets one that is like none of them.
func TestSchemaHasTheParsersKeys(t *testing.T) {
	f := newFolder(t)
	var compare func(schema *jsonschema.Schema, nest func(string) string)
	compare = func(schema *jsonschema.Schema, nest func(string) string) {
		if items, ok := schema.Items.(*jsonschema.Schema); ok {
			compare(items, func(inner string) string { return nest("[" + inner + "]") })
		}
		if len(schema.Properties) == 0 {
			return
		}
		_, listed, _ := strings.Cut(f.mistakes(t, nest("{zzzzzzzz: 1}")).Error(), "the keys here are ")
		listed, _, _ = strings.Cut(listed, "\n")
		parser := slices.Sorted(strings.SplitSeq(listed, ", "))
		if keys := slices.Sorted(maps.Keys(schema.Properties)); !slices.Equal(keys, parser) {
			t.Errorf("in %s the schema has %v and the parser %v", nest("..."), keys, parser)
		}
		for key, property := range schema.Properties {
			compare(property, func(inner string) string { return nest("{" + key + ": " + inner + "}") })
		}
	}
	compare(compileSchema(t), func(inner string) string { return inner })
}
