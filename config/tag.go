package config

// Tag names one PLC variable of the handshake. It is spelt as its config key.
type Tag string

// The tags. The last three are optional.
const (
	Decision       Tag = "decision"
	Request        Tag = "request"
	Agreed         Tag = "agreed"
	Response       Tag = "response"
	Status         Tag = "status"
	PLCHeartbeat   Tag = "plc_heartbeat"
	AgentHeartbeat Tag = "agent_heartbeat"
	PeerDecision   Tag = "peer_decision"
)

// Tags lists every tag, the required ones first.
func Tags() []Tag {
	return []Tag{Decision, Request, Agreed, Response, Status, PLCHeartbeat, AgentHeartbeat, PeerDecision}
}

func (t Tag) optional() bool { return t == PLCHeartbeat || t == AgentHeartbeat || t == PeerDecision }
