package uaserver

import (
	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

// addressSpace holds every node by its id. It does not change once built.
type addressSpace map[string]*node

type node struct {
	id         *ua.NodeID
	class      ua.NodeClass
	name       *ua.QualifiedName
	parent     *node // the supertype, for a type
	definition *node // the type of an object or a variable
	references []reference

	dataType uint32
	array    bool
	value    func() *ua.Variant // of a standard variable
	variable *Variable          // of a tag
}

type reference struct {
	kind    uint32
	forward bool
	target  *node
}

func standardID(number uint32) *ua.NodeID { return ua.NewNumericNodeID(0, number) }

func (a addressSpace) standard(number uint32) *node { return a[standardID(number).String()] }

// add hangs n below its parent.
func (a addressSpace) add(parent *node, kind uint32, n *node) *node {
	a[n.id.String()] = n
	if n.parent = parent; parent != nil {
		parent.references = append(parent.references, reference{kind, true, n})
		n.references = append(n.references, reference{kind, false, parent})
	}
	return n
}

func (n *node) define(definition *node) {
	n.definition = definition
	n.references = append(n.references, reference{id.HasTypeDefinition, true, definition})
}

// attribute returns nil for one that the node does not have.
func (n *node) attribute(attribute ua.AttributeID) *ua.Variant {
	isType := n.class != ua.NodeClassObject && n.class != ua.NodeClassVariable
	switch {
	case attribute == ua.AttributeIDNodeID:
		return ua.MustVariant(n.id)
	case attribute == ua.AttributeIDNodeClass:
		return ua.MustVariant(int32(n.class))
	case attribute == ua.AttributeIDBrowseName:
		return ua.MustVariant(n.name)
	case attribute == ua.AttributeIDDisplayName:
		return ua.MustVariant(ua.NewLocalizedText(n.name.Name))
	case attribute == ua.AttributeIDDescription:
		return ua.MustVariant(ua.NewLocalizedText(""))
	case attribute == ua.AttributeIDWriteMask, attribute == ua.AttributeIDUserWriteMask:
		return ua.MustVariant(uint32(0))
	case attribute == ua.AttributeIDEventNotifier && n.class == ua.NodeClassObject:
		return ua.MustVariant(uint8(0))
	case attribute == ua.AttributeIDIsAbstract && isType,
		attribute == ua.AttributeIDSymmetric && n.class == ua.NodeClassReferenceType:
		return ua.MustVariant(false)
	case n.class == ua.NodeClassVariable:
		return n.variableAttribute(attribute)
	default:
		return nil
	}
}

func (n *node) variableAttribute(attribute ua.AttributeID) *ua.Variant {
	rank, dimensions, access := int32(-1), []uint32(nil), ua.AccessLevelTypeCurrentRead
	if n.array {
		rank, dimensions = 1, []uint32{0}
	}
	if n.variable != nil {
		access |= ua.AccessLevelTypeCurrentWrite
	}
	switch attribute {
	case ua.AttributeIDValue:
		return n.value()
	case ua.AttributeIDDataType:
		return ua.MustVariant(standardID(n.dataType))
	case ua.AttributeIDValueRank:
		return ua.MustVariant(rank)
	case ua.AttributeIDArrayDimensions:
		return ua.MustVariant(dimensions)
	case ua.AttributeIDAccessLevel, ua.AttributeIDUserAccessLevel:
		return ua.MustVariant(uint8(access))
	case ua.AttributeIDMinimumSamplingInterval:
		return ua.MustVariant(float64(0))
	case ua.AttributeIDHistorizing:
		return ua.MustVariant(false)
	default:
		return nil
	}
}
