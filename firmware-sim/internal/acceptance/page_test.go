//go:build interop

package acceptance

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"chuckswap/config"
	"chuckswap/firmware-sim/internal/controller"
	"chuckswap/firmware-sim/internal/peers"
	"chuckswap/firmware-sim/internal/rig"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of the status page")

// page returns the document after Chromium has run the page's script.
func (s *side) page(name string) string {
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir=" + s.t.TempDir(), "--virtual-time-budget=400", "--window-size=1150,900", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	if *screenshots != "" {
		args = append(args, "--screenshot="+filepath.Join(*screenshots, name+".png"))
	}
	result := must(peers.Run(exec.CommandContext(s.ctx, "chromium", append(args, "http://"+s.Config.HTTPListen+"/")...)))(s.t)
	if result.Exit != 0 {
		s.t.Fatalf("Chromium failed: %s", result.Stderr)
	}
	return result.Stdout
}

func marked(page string) string {
	return strings.Join(regexp.MustCompile(`[✓✗?] (PLC|Agent|Broker|Peer)`).FindAllString(page, -1), ", ")
}

func TestInteropPageMarksTheBrokenPart(t *testing.T) {
	t.Parallel()
	o := timeouts(long/4, long)
	o.EmbeddedBrokers = 2
	p := start(t, o)
	for range 3 {
		p.round(swap, swap, swap)
		p.round(swap, flush, flush)
	}
	p.a.ask(swap)
	p.b.hears("swap")
	p.eventually("both brokers", func() bool { _, body := p.a.get("/status.json"); return !strings.Contains(body, `"ok":false`) })
	page := p.a.page("healthy")
	p.contains(page, "Ready (status 1)", "Open round 7", "Waiting for the PLC of expose", "conceded")
	if got := marked(page); got != "✓ PLC, ✓ Agent, ✓ Broker, ✓ Broker, ✓ Peer" || strings.Count(page, "<li ") != 6 {
		t.Errorf("the healthy page shows %s and %d rounds", got, strings.Count(page, "<li "))
	}
	if outside := regexp.MustCompile(`(src|href)="[^"]*//`).FindString(page); outside != "" {
		t.Errorf("the page loads from outside: %s", outside)
	}

	p.Brokers[1].Stop()
	p.b.agent.Kill()
	p.a.says("silent")
	page = p.a.page("broken")
	p.contains(page, "Peer silent (status 2)")
	if got := marked(page); got != "✓ PLC, ✓ Agent, ✓ Broker, ✗ Broker, ✗ Peer" {
		t.Errorf("the broken page shows %s", got)
	}
}

func TestInteropPageShowsMarkupAsText(t *testing.T) {
	t.Parallel()
	const markup = "<img src=x>"
	// The config file refuses such a name, so this agent runs in the test's process.
	o := rig.SideOptions{Levels: controller.NamedLevels(markup, "swap")}
	o.Configure = func(c *config.Config) { c.HTTPListen = freeAddress(t) }
	r := must(rig.Start(t.Context(), rig.Options{SideOptions: o}))(t)
	defer r.Close()
	ctx, cancel := rig.Within(t.Context(), patience)
	defer cancel()
	s := &side{Side: r.A, pair: &pair{Rig: r, t: t, ctx: ctx}}
	must(r.Round(ctx, flush, flush))(t)
	r.A.PLCLink.Cut()
	s.says("Waiting for the PLC")
	page := s.page("no-plc")
	if s.contains(page, "&lt;img src=x&gt;", "✗ PLC"); strings.Contains(page, "><img") {
		t.Errorf("the markup became an element:\n%s", page)
	}
}
