// Package retry keeps a connection up, and its failures from flooding the log.
package retry

import (
	"context"
	"time"
)

// Backoff is a pause that doubles from Least up to Most.
type Backoff struct{ Least, Most time.Duration }

// Quick suits a server that is starting or out of reach.
var Quick = Backoff{Least: 25 * time.Millisecond, Most: 2 * time.Second}

// Loop calls attempt until ctx ends. An attempt lasts as long as its connection
// and returns the back-off that suits its failure.
func Loop(ctx context.Context, attempt func() Backoff) {
	var pause time.Duration
	for ctx.Err() == nil {
		began := time.Now()
		backoff := attempt()
		if time.Since(began) > backoff.Most {
			pause = 0
		}
		pause = min(max(2*pause, backoff.Least), backoff.Most)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}
