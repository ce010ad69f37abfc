package scenario

import (
	"encoding/xml"
	"fmt"
	"io"

	"chuckswap/firmware-sim/internal/rig"
)

// Report is the outcome of a list of scenarios.
type Report struct {
	Passed    int      `json:"passed"`
	Failed    int      `json:"failed"`
	Skipped   int      `json:"skipped"`
	Seconds   float64  `json:"seconds"`
	Scenarios []Result `json:"scenarios"`
}

// Add counts one more result.
func (r *Report) Add(result Result) {
	r.Scenarios = append(r.Scenarios, result)
	switch result.Verdict {
	case Passed:
		r.Passed++
	case Failed:
		r.Failed++
	case Skipped:
		r.Skipped++
	}
}

// String returns a line for the terminal, with the reason and the timeline below it if there are any.
func (r Result) String() string {
	name := rig.Printable(r.Name)
	switch r.Verdict {
	case Passed:
		return fmt.Sprintf("pass  %-32s %5.1f s  rounds checked: %d\n", name, r.Seconds, r.Rounds)
	case Skipped:
		return fmt.Sprintf("skip  %s\n      %s\n", name, r.reason())
	default:
		text := fmt.Sprintf("FAIL  %-32s %5.1f s\n      %s\n", name, r.Seconds, r.reason())
		if r.Timeline != "" {
			text += "\n" + r.Timeline + "\n"
		}
		return text
	}
}

func (r Result) reason() string {
	where := rig.Printable(r.File)
	if r.Line != 0 {
		where += fmt.Sprintf(":%d", r.Line)
	}
	return fmt.Sprintf("%s: (%s) %s", where, r.Step, r.Message)
}

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Skipped  int         `xml:"skipped,attr"`
	Time     float64     `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name      string     `xml:"name,attr"`
	ClassName string     `xml:"classname,attr"`
	File      string     `xml:"file,attr"`
	Time      float64    `xml:"time,attr"`
	Failure   *junitNote `xml:"failure"`
	Skipped   *junitNote `xml:"skipped"`
}

type junitNote struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// WriteJUnit writes the report as the XML that CI servers read.
func (r *Report) WriteJUnit(w io.Writer) error {
	suite := junitSuite{Name: "firmware-sim", Tests: len(r.Scenarios), Failures: r.Failed, Skipped: r.Skipped, Time: r.Seconds}
	for _, result := range r.Scenarios {
		c := junitCase{Name: result.Name, ClassName: suite.Name, File: result.File, Time: result.Seconds}
		switch note := (&junitNote{result.reason(), result.Timeline}); result.Verdict {
		case Failed:
			c.Failure = note
		case Skipped:
			c.Skipped = note
		}
		suite.Cases = append(suite.Cases, c)
	}
	text, err := xml.MarshalIndent(suite, "  ", "  ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s<testsuites>\n%s\n</testsuites>\n", xml.Header, text)
	}
	return err
}
