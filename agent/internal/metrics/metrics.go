// Package metrics exports an agent's figures to Prometheus.
package metrics

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"chuckswap/agent/internal/frame"
	"chuckswap/agent/internal/journal"
	"chuckswap/agent/internal/mqtt"
	"chuckswap/agent/internal/report"
	"chuckswap/config"
)

// Metrics belong to one agent, so that several can share a process.
type Metrics struct {
	registry                  *prometheus.Registry
	rounds                    *prometheus.CounterVec
	conceded, overruled, void prometheus.Counter
	agree, commit             prometheus.Histogram
}

// New registers the metrics. Those that describe the present call facts at each scrape.
func New(cfg *config.Config, facts func() report.Facts) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	own := promauto.With(prometheus.WrapRegistererWithPrefix("chuckswap_",
		prometheus.WrapRegistererWith(prometheus.Labels{"pair": cfg.Pair, "name": cfg.Name}, registry)))
	counter := func(name, help string) prometheus.Counter {
		return own.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	histogram := func(name, help string, least float64, count int) prometheus.Histogram {
		return own.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(least, 2, count)})
	}
	m := &Metrics{
		registry:  registry,
		rounds:    own.NewCounterVec(prometheus.CounterOpts{Name: "rounds_total", Help: "Rounds settled, by outcome."}, []string{"outcome"}),
		conceded:  counter("rounds_conceded_total", "Rounds in which this agent gave way to the peer's lower level."),
		overruled: counter("rounds_overruled_total", "Rounds whose outcome was above this PLC's latest wish."),
		void:      counter("rounds_void_total", "Rounds that this PLC asked for and a new pairing made void."),
		agree:     histogram("agree_seconds", "Time from this PLC's request to the outcome, the wait for the other PLC included.", 0.0005, 18),
		commit:    histogram("commit_seconds", "Time of one journal commit.", 0.0001, 15),
	}
	for _, level := range cfg.Levels.Names() {
		m.rounds.WithLabelValues(level)
	}
	registerPresent(own, cfg, facts)
	return m
}

func registerPresent(own promauto.Factory, cfg *config.Config, facts func() report.Facts) {
	gauge := func(name, help string, labels prometheus.Labels, value func(report.Facts) float64) {
		own.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels}, func() float64 { return value(facts()) })
	}
	gauge("status", "The status tag: 0 no PLC, 1 ready, 2 peer silent, 3 not paired, 4 fault.", nil,
		func(f report.Facts) float64 { return float64(report.New(f).Status) })
	gauge("open_round_age_seconds", "How long this PLC has been waiting; 0 if it has not asked.", nil,
		func(f report.Facts) float64 { return report.New(f).Open.AgeSeconds })
	gauge("plc_up", "Whether the PLC is connected and usable.", nil,
		func(f report.Facts) float64 { return one(f.PLC.Problem == "") })
	gauge("peer_up", "Whether fresh frames come from the peer.", nil,
		func(f report.Facts) float64 { return one(f.Core.PeerAlive) })
	seen := map[string]bool{}
	for i, broker := range cfg.Brokers {
		if !seen[broker.URL] {
			gauge("broker_up", "Whether the broker is connected.", prometheus.Labels{"broker": broker.URL},
				func(f report.Facts) float64 { return one(f.Brokers[i].Connected) })
		}
		seen[broker.URL] = true
	}
	for _, drop := range []frame.Drop{frame.Oversize, frame.Malformed, frame.Signature, frame.Version, mqtt.Overflow} {
		own.NewCounterFunc(prometheus.CounterOpts{
			Name: "frames_dropped_total", Help: "Messages on the peer's topic that were dropped.",
			ConstLabels: prometheus.Labels{"reason": string(drop)},
		}, func() float64 { return float64(facts().Dropped[drop]) })
	}
}

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Ended counts a round whose end has just been committed.
func (m *Metrics) Ended(r journal.Row) {
	if r.Void {
		m.void.Inc()
		return
	}
	m.rounds.WithLabelValues(r.Outcome).Inc()
	m.agree.Observe(max(0, time.Since(r.Asked).Seconds()))
	m.conceded.Add(one(r.Conceded))
}

// Overruled counts a late flush that lost, which can come to light after the round ended.
func (m *Metrics) Overruled() { m.overruled.Inc() }

// Committed records the time of one commit.
func (m *Metrics) Committed(took time.Duration) { m.commit.Observe(took.Seconds()) }

// Handler serves the metrics. Compression is off, as its tables outweigh the text.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{DisableCompression: true, MaxRequestsInFlight: 4})
}
