package retry

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestARepeatedFaultIsLoggedOnceAndThenSummarised(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := NewLog(slog.New(slog.NewTextHandler(&out, nil)))
		for port := range 70 {
			log.Fault("down", fmt.Errorf("from port %d: refused", port))
			time.Sleep(time.Second)
		}
		log.Fault("down", errors.New("no route"))
		log.Mended("up")
		log.Mended("up")
		time.Sleep(time.Hour)
		log.Fault("down", errors.New("no route"))

		lines := strings.Split(strings.TrimSpace(out.String()), "\n")
		want := []string{"port 0: refused", "repeats=60", "no route", "msg=up failures_not_logged=9", "no route"}
		if len(lines) != len(want) {
			t.Fatalf("logged:\n%s", &out)
		}
		for i, line := range lines {
			if !strings.Contains(line, want[i]) {
				t.Errorf("%q lacks %q", line, want[i])
			}
		}
	})
}

func TestBackoffDoublesToItsCapAndStartsOverAfterALastingConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		var pauses []time.Duration
		ended := time.Now()
		Loop(ctx, func() Backoff {
			switch pauses = append(pauses, time.Since(ended)); len(pauses) {
			case 10:
				time.Sleep(time.Minute)
			case 11:
				cancel()
			}
			ended = time.Now()
			return Quick
		})
		if got := fmt.Sprint(pauses); got != "[0s 25ms 50ms 100ms 200ms 400ms 800ms 1.6s 2s 2s 25ms]" {
			t.Errorf("paused %s", got)
		}
	})
}
