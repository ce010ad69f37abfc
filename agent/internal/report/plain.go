package report

import (
	"strconv"
	"strings"
)

// Plain escapes whatever in s a terminal would not show as text on one line.
func Plain(s string) string {
	var plain strings.Builder
	for _, r := range s {
		if strconv.IsPrint(r) {
			plain.WriteRune(r)
		} else {
			plain.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return plain.String()
}
