package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"

	"chuckswap/agent/internal/report"
)

func printJSON[T any](value T) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func newTable() *tabwriter.Writer { return tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0) }

// printRow keeps text from a PLC, a broker or a peer from acting on the terminal.
func printRow(table io.Writer, cells ...string) {
	for i, cell := range cells {
		cells[i] = report.Plain(cell)
	}
	fmt.Fprintln(table, strings.Join(cells, "\t"))
}
