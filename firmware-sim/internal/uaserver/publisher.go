package uaserver

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/gopcua/opcua/ua"
)

const (
	maxSubscriptions = 16 // in a session
	maxWaiting       = 64 // Publish requests in a session
)

// publisher holds one session's subscriptions, and the Publish requests that wait for them.
type publisher struct {
	server *Server
	ctx    context.Context
	stop   context.CancelFunc

	mu            sync.Mutex
	subscriptions map[uint32]*subscription
	waiting       []call
}

func newPublisher(s *Server) *publisher {
	p := &publisher{server: s, subscriptions: map[uint32]*subscription{}}
	p.ctx, p.stop = context.WithCancel(context.Background())
	return p
}

// handle returns no response to a Publish that it keeps for later.
func (p *publisher) handle(call call) (ua.Response, ua.StatusCode) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch r := call.request.(type) {
	case *ua.PublishRequest:
		return nil, p.keep(call)
	case *ua.RepublishRequest: // nothing is kept once it is sent
		return nil, ua.StatusBadMessageNotAvailable
	case *ua.CreateSubscriptionRequest:
		return p.subscribe(r)
	case *ua.ModifySubscriptionRequest:
		return p.with(r.SubscriptionID, func(s *subscription) (ua.Response, ua.StatusCode) {
			return s.pace(r.RequestedPublishingInterval, r.RequestedMaxKeepAliveCount, r.RequestedLifetimeCount), ua.StatusOK
		})
	case *ua.SetPublishingModeRequest:
		results, status := update(p.subscriptions, r.SubscriptionIDs, ua.StatusBadSubscriptionIDInvalid,
			func(id uint32) { p.subscriptions[id].enabled = r.PublishingEnabled })
		return &ua.SetPublishingModeResponse{Results: results}, status
	case *ua.DeleteSubscriptionsRequest:
		results, status := update(p.subscriptions, r.SubscriptionIDs, ua.StatusBadSubscriptionIDInvalid, p.unsubscribe)
		return &ua.DeleteSubscriptionsResponse{Results: results}, status
	case *ua.CreateMonitoredItemsRequest:
		return p.with(r.SubscriptionID, func(s *subscription) (ua.Response, ua.StatusCode) {
			results, status := each(r.ItemsToCreate, maxOperations, s.monitor)
			return &ua.CreateMonitoredItemsResponse{Results: results}, status
		})
	case *ua.ModifyMonitoredItemsRequest:
		return p.with(r.SubscriptionID, func(s *subscription) (ua.Response, ua.StatusCode) {
			results, status := each(r.ItemsToModify, maxOperations, s.modify)
			return &ua.ModifyMonitoredItemsResponse{Results: results}, status
		})
	case *ua.SetMonitoringModeRequest:
		return p.with(r.SubscriptionID, func(s *subscription) (ua.Response, ua.StatusCode) {
			results, status := update(s.items, r.MonitoredItemIDs, ua.StatusBadMonitoredItemIDInvalid,
				func(id uint32) { s.items[id].mode, s.items[id].last = r.MonitoringMode, nil })
			return &ua.SetMonitoringModeResponse{Results: results}, status
		})
	case *ua.DeleteMonitoredItemsRequest:
		return p.with(r.SubscriptionID, func(s *subscription) (ua.Response, ua.StatusCode) {
			results, status := update(s.items, r.MonitoredItemIDs, ua.StatusBadMonitoredItemIDInvalid,
				func(id uint32) { delete(s.items, id) })
			return &ua.DeleteMonitoredItemsResponse{Results: results}, status
		})
	default:
		return nil, ua.StatusBadServiceUnsupported
	}
}

func (p *publisher) with(id uint32, serve func(*subscription) (ua.Response, ua.StatusCode)) (ua.Response, ua.StatusCode) {
	if s := p.subscriptions[id]; s != nil {
		return serve(s)
	}
	return nil, ua.StatusBadSubscriptionIDInvalid
}

// update calls do for each of ids that is known.
func update[T any](known map[uint32]*T, ids []uint32, unknown ua.StatusCode, do func(id uint32)) ([]ua.StatusCode, ua.StatusCode) {
	return each(ids, maxOperations, func(id uint32) ua.StatusCode {
		if known[id] == nil {
			return unknown
		}
		do(id)
		return ua.StatusOK
	})
}

func (p *publisher) keep(request call) ua.StatusCode {
	switch {
	case len(p.subscriptions) == 0:
		return ua.StatusBadNoSubscription
	case len(p.waiting) >= maxWaiting:
		return ua.StatusBadTooManyPublishRequests
	}
	p.waiting = append(p.waiting, request)
	return ua.StatusOK
}

func (p *publisher) subscribe(r *ua.CreateSubscriptionRequest) (ua.Response, ua.StatusCode) {
	if len(p.subscriptions) >= maxSubscriptions {
		return nil, ua.StatusBadTooManySubscriptions
	}
	s := &subscription{
		id: serial.Add(1), server: p.server, enabled: r.PublishingEnabled,
		items: map[uint32]*item{}, ticker: time.NewTicker(time.Hour), ended: make(chan struct{}),
	}
	pace := s.pace(r.RequestedPublishingInterval, r.RequestedMaxKeepAliveCount, r.RequestedLifetimeCount)
	s.quiet = s.keepAlive // the first interval ends with a message
	p.subscriptions[s.id] = s
	p.server.running.Go(func() { p.run(s) })
	return &ua.CreateSubscriptionResponse{
		SubscriptionID: s.id, RevisedPublishingInterval: pace.RevisedPublishingInterval,
		RevisedMaxKeepAliveCount: s.keepAlive, RevisedLifetimeCount: s.lifetime,
	}, ua.StatusOK
}

func (p *publisher) unsubscribe(id uint32) {
	close(p.subscriptions[id].ended)
	delete(p.subscriptions, id)
}

// run answers outside the lock, so that a client that does not read holds up only itself.
func (p *publisher) run(s *subscription) {
	defer s.ticker.Stop()
	for {
		select {
		case <-s.ticker.C:
			if request, response := p.tick(s); response != nil {
				request.answer(response, ua.StatusOK)
			}
		case <-s.ended:
			p.release(ua.StatusBadNoSubscription)
			return
		case <-p.ctx.Done():
			p.release(ua.StatusBadSessionClosed)
			return
		}
	}
}

func (p *publisher) tick(s *subscription) (call, *ua.PublishResponse) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = slices.DeleteFunc(p.waiting, func(c call) bool { return c.channel.closed.Load() })
	if len(p.waiting) == 0 {
		if s.unasked++; s.unasked >= s.lifetime && p.subscriptions[s.id] != nil {
			p.unsubscribe(s.id)
		}
		return call{}, nil
	}
	s.unasked = 0
	message := s.message()
	if message == nil {
		return call{}, nil
	}
	request := p.waiting[0]
	p.waiting = p.waiting[1:]
	acknowledged := request.request.(*ua.PublishRequest).SubscriptionAcknowledgements
	return request, &ua.PublishResponse{
		SubscriptionID: s.id, NotificationMessage: message, Results: make([]ua.StatusCode, len(acknowledged)),
	}
}

// release answers the Publish requests that nothing is left to answer.
func (p *publisher) release(status ua.StatusCode) {
	var orphans []call
	p.mu.Lock()
	if len(p.subscriptions) == 0 || p.ctx.Err() != nil {
		orphans, p.waiting = p.waiting, nil
	}
	p.mu.Unlock()
	for _, request := range orphans {
		request.answer(nil, status)
	}
}
