package main

import (
	"os"
	"runtime/debug"
	"time"
)

// startUp is how long after a start the agent has usually made all its connections.
const startUp = time.Second

// keepSmall suits the process to an edge node. The live heap is about 2 MiB, so
// collecting it sooner costs little.
func keepSmall() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	time.AfterFunc(startUp, func() {
		debug.FreeOSMemory()
		unmapStartUpCode()
	})
}
