package uaserver

import (
	"bytes"
	"time"

	"github.com/gopcua/opcua/ua"
)

const (
	maxInterval = 10 * time.Second
	maxQuiet    = 20 * time.Second // between keep-alives; within the session's time-out
	maxUnasked  = 2 * time.Minute  // before a subscription with no Publish request ends
)

// subscription samples its items once an interval, and reports those that
// changed. The publisher's lock guards it.
type subscription struct {
	id      uint32
	server  *Server
	ticker  *time.Ticker
	ended   chan struct{}
	enabled bool
	items   map[uint32]*item
	sent    uint32 // the last message's sequence number

	interval            time.Duration
	keepAlive, lifetime uint32 // limits, in intervals
	quiet, unasked      uint32 // the counts against them
}

type item struct {
	source *ua.ReadValueID
	handle uint32
	mode   ua.MonitoringMode
	last   []byte // as encoded
}

func (s *subscription) pace(interval float64, keepAlive, lifetime uint32) *ua.ModifySubscriptionResponse {
	s.interval = revise(interval, s.server.options.Limits.Publishing, maxInterval)
	s.keepAlive = max(min(keepAlive, uint32(maxQuiet/s.interval)), 1)
	s.lifetime = max(min(lifetime, uint32(maxUnasked/s.interval)), 3*s.keepAlive)
	s.ticker.Reset(s.interval)
	return &ua.ModifySubscriptionResponse{
		RevisedPublishingInterval: milliseconds(s.interval), RevisedMaxKeepAliveCount: s.keepAlive, RevisedLifetimeCount: s.lifetime,
	}
}

func (s *subscription) monitor(r *ua.MonitoredItemCreateRequest) *ua.MonitoredItemCreateResult {
	switch status := s.server.read(r.ItemToMonitor).Status; {
	case status == ua.StatusBadNodeIDUnknown, status == ua.StatusBadAttributeIDInvalid:
		return &ua.MonitoredItemCreateResult{StatusCode: status}
	case len(s.items) >= maxOperations:
		return &ua.MonitoredItemCreateResult{StatusCode: ua.StatusBadTooManyMonitoredItems}
	}
	id := serial.Add(1)
	s.items[id] = &item{source: r.ItemToMonitor, handle: r.RequestedParameters.ClientHandle, mode: r.MonitoringMode}
	return &ua.MonitoredItemCreateResult{MonitoredItemID: id, RevisedSamplingInterval: milliseconds(s.interval), RevisedQueueSize: 1}
}

func (s *subscription) modify(r *ua.MonitoredItemModifyRequest) *ua.MonitoredItemModifyResult {
	item := s.items[r.MonitoredItemID]
	if item == nil {
		return &ua.MonitoredItemModifyResult{StatusCode: ua.StatusBadMonitoredItemIDInvalid}
	}
	item.handle = r.RequestedParameters.ClientHandle
	return &ua.MonitoredItemModifyResult{RevisedSamplingInterval: milliseconds(s.interval), RevisedQueueSize: 1}
}

// message returns the changes, a keep-alive when one is due, or nil.
func (s *subscription) message() *ua.NotificationMessage {
	message := &ua.NotificationMessage{SequenceNumber: s.sent + 1, PublishTime: time.Now()}
	if changes := s.changes(); len(changes) > 0 {
		s.sent++
		message.NotificationData = []*ua.ExtensionObject{ua.NewExtensionObject(&ua.DataChangeNotification{MonitoredItems: changes})}
	} else if s.quiet++; s.quiet < s.keepAlive {
		return nil
	}
	s.quiet = 0
	return message
}

func (s *subscription) changes() (changes []*ua.MonitoredItemNotification) {
	for _, item := range s.items {
		if !s.enabled || item.mode != ua.MonitoringModeReporting {
			continue
		}
		value := stamp(s.server.read(item.source), ua.TimestampsToReturnNeither)
		if encoded, _ := value.Encode(); !bytes.Equal(encoded, item.last) {
			item.last = encoded
			changes = append(changes, &ua.MonitoredItemNotification{ClientHandle: item.handle, Value: stamp(value, ua.TimestampsToReturnBoth)})
		}
	}
	return changes
}
