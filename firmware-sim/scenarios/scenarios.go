// Package scenarios holds the scenario files that are built into firmware-sim.
package scenarios

import "embed"

// Files holds every scenario in this folder.
//
//go:embed *.yaml
var Files embed.FS
