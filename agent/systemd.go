package agent

import (
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// systemd tells the service manager, if there is one, that the loop is alive.
// A lost notice needs no handling here: systemd acts on its absence.
type systemd struct {
	watchdog time.Duration // 0 if there is none
	fed      time.Time
}

// ready means that the agent runs, not that its PLC or peer does: either may start later.
func (s *systemd) ready() {
	s.watchdog, _ = daemon.SdWatchdogEnabled(false)
	_, _ = daemon.SdNotify(false, daemon.SdNotifyReady)
}

func (s *systemd) feed(now time.Time) {
	if s.watchdog > 0 && now.Sub(s.fed) >= s.watchdog/4 {
		s.fed = now
		_, _ = daemon.SdNotify(false, daemon.SdNotifyWatchdog)
	}
}

func (s *systemd) stopping() { _, _ = daemon.SdNotify(false, daemon.SdNotifyStopping) }
