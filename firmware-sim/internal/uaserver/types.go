package uaserver

import (
	"fmt"
	"math"
	"reflect"
	"strings"

	"github.com/gopcua/opcua/ua"

	"chuckswap/config"
	"chuckswap/plc/handshake"
)

// Type is a tag's data type.
type Type ua.TypeID

// The types that a tag can have.
const (
	Boolean = Type(ua.TypeIDBoolean)
	SByte   = Type(ua.TypeIDSByte)
	Byte    = Type(ua.TypeIDByte)
	Int16   = Type(ua.TypeIDInt16)
	UInt16  = Type(ua.TypeIDUint16)
	Int32   = Type(ua.TypeIDInt32)
	UInt32  = Type(ua.TypeIDUint32)
	Int64   = Type(ua.TypeIDInt64)
	UInt64  = Type(ua.TypeIDUint64)
	String  = Type(ua.TypeIDString)
)

var types = map[Type]struct {
	name, iec string
	wire      reflect.Type
	width     handshake.Width
}{
	Boolean: {"Boolean", "BOOL", reflect.TypeFor[bool](), 0},
	SByte:   {"SByte", "SINT", reflect.TypeFor[int8](), math.MaxInt8},
	Byte:    {"Byte", "USINT", reflect.TypeFor[uint8](), math.MaxUint8},
	Int16:   {"Int16", "INT", reflect.TypeFor[int16](), math.MaxInt16},
	UInt16:  {"UInt16", "UINT", reflect.TypeFor[uint16](), math.MaxUint16},
	Int32:   {"Int32", "DINT", reflect.TypeFor[int32](), math.MaxInt32},
	UInt32:  {"UInt32", "UDINT", reflect.TypeFor[uint32](), math.MaxUint32},
	Int64:   {"Int64", "LINT", reflect.TypeFor[int64](), math.MaxInt64},
	UInt64:  {"UInt64", "ULINT", reflect.TypeFor[uint64](), math.MaxUint64},
	String:  {"String", "STRING", reflect.TypeFor[string](), 0},
}

// ParseCounter finds an integer type by its IEC 61131-3 or OPC UA name.
func ParseCounter(name string) (Type, error) {
	for t, row := range types {
		if row.width != 0 && (strings.EqualFold(name, row.name) || strings.EqualFold(name, row.iec)) {
			return t, nil
		}
	}
	return 0, fmt.Errorf("%q is not an integer type: use SINT, USINT, INT, UINT, DINT, UDINT, LINT or ULINT", name)
}

// String returns the type's OPC UA name.
func (t Type) String() string { return types[t].name }

// Width returns an integer type's largest value, and 0 for the others.
func (t Type) Width() handshake.Width { return types[t].width }

// Zero returns what a tag of this type holds after a cold restart.
func (t Type) Zero() config.Value { return valueOf(reflect.Zero(types[t].wire)) }

// Holds reports whether a tag of this type can hold v.
func (t Type) Holds(v config.Value) bool { return valueOf(t.wire(v)) == v }

// wire converts v to the Go type that gopcua sends as t, cutting it to size.
func (t Type) wire(v config.Value) reflect.Value {
	switch t {
	case Boolean:
		return reflect.ValueOf(v.Bits() != 0)
	case String:
		return reflect.ValueOf(v.Text())
	default:
		return reflect.ValueOf(v.Bits()).Convert(types[t].wire)
	}
}

func (t Type) variant(v config.Value) *ua.Variant {
	if v.Kind() == config.Absent {
		return &ua.Variant{}
	}
	return ua.MustVariant(t.wire(v).Interface())
}

// value takes only a scalar of exactly this type, as a PLC does.
func (t Type) value(v *ua.Variant) (config.Value, bool) {
	if v == nil || v.EncodingMask() != byte(t) {
		return config.Value{}, false
	}
	return valueOf(reflect.ValueOf(v.Value())), true
}

func valueOf(v reflect.Value) config.Value {
	switch {
	case v.CanInt():
		return config.Int(v.Int())
	case v.CanUint():
		return config.Uint(v.Uint())
	case v.Kind() == reflect.Bool:
		return config.Bool(v.Bool())
	default:
		return config.String(v.String())
	}
}
