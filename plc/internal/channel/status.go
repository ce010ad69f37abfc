package channel

import (
	"fmt"
	"strings"

	"github.com/gopcua/opcua/ua"
)

// StatusError is a refusal by the server.
type StatusError struct {
	Code   ua.StatusCode
	Reason string
}

func (e *StatusError) Error() string {
	name := fmt.Sprintf("status 0x%08X", uint32(e.Code))
	if known, ok := ua.StatusCodes[Code(e.Code)]; ok {
		name = strings.TrimPrefix(known.Name, "Status")
	}
	if e.Reason == "" {
		return name
	}
	return fmt.Sprintf("%s (%.200q)", name, e.Reason)
}

// Unwrap lets errors.Is match a ua.StatusCode.
func (e *StatusError) Unwrap() error { return Code(e.Code) }

// Code strips a status of its informational bits.
func Code(status ua.StatusCode) ua.StatusCode { return status &^ 0xFFFF }

// Good reports whether a status is neither Bad nor Uncertain.
func Good(status ua.StatusCode) bool { return status>>30 == 0 }
