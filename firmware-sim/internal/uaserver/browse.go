package uaserver

import (
	"slices"

	"github.com/gopcua/opcua/ua"
)

// bookmark is a place in a Browse. Encoded, it is the continuation point, so the server keeps none.
type bookmark struct {
	Description *ua.BrowseDescription
	Limit       uint32 // 0: none
	Done        uint32
}

func (a addressSpace) browse(at bookmark) *ua.BrowseResult {
	d := at.Description
	from := a[d.NodeID.String()]
	if from == nil {
		return &ua.BrowseResult{StatusCode: ua.StatusBadNodeIDUnknown}
	}
	found := []*ua.ReferenceDescription{}
	for _, r := range from.references {
		direction := d.BrowseDirection == ua.BrowseDirectionBoth || r.forward == (d.BrowseDirection == ua.BrowseDirectionForward)
		class := d.NodeClassMask == 0 || d.NodeClassMask&uint32(r.target.class) != 0
		if direction && class && a.isKind(r, d.ReferenceTypeID, d.IncludeSubtypes) {
			found = append(found, r.describe())
		}
	}
	result := &ua.BrowseResult{References: found[min(at.Done, uint32(len(found))):]}
	if at.Limit != 0 && uint32(len(result.References)) > at.Limit {
		result.References = result.References[:at.Limit]
		at.Done += at.Limit
		result.ContinuationPoint, _ = ua.Encode(&at) // it was decoded, so it encodes
	}
	return result
}

func (a addressSpace) browseNext(point []byte, release bool) *ua.BrowseResult {
	var at bookmark
	if _, err := ua.Decode(point, &at); err != nil {
		return &ua.BrowseResult{StatusCode: ua.StatusBadContinuationPointInvalid}
	}
	if release {
		return &ua.BrowseResult{}
	}
	return a.browse(at)
}

func (a addressSpace) translate(path *ua.BrowsePath) *ua.BrowsePathResult {
	at := a[path.StartingNode.String()]
	if at == nil {
		return &ua.BrowsePathResult{StatusCode: ua.StatusBadNodeIDUnknown}
	}
	if len(path.RelativePath.Elements) == 0 {
		return &ua.BrowsePathResult{StatusCode: ua.StatusBadNothingToDo}
	}
	for _, step := range path.RelativePath.Elements {
		i := slices.IndexFunc(at.references, func(r reference) bool {
			return r.forward != step.IsInverse && *r.target.name == *step.TargetName &&
				a.isKind(r, step.ReferenceTypeID, step.IncludeSubtypes)
		})
		if i < 0 {
			return &ua.BrowsePathResult{StatusCode: ua.StatusBadNoMatch}
		}
		at = at.references[i].target
	}
	const whole = 1<<32 - 1
	return &ua.BrowsePathResult{Targets: []*ua.BrowsePathTarget{{TargetID: &ua.ExpandedNodeID{NodeID: at.id}, RemainingPathIndex: whole}}}
}

// isKind reports whether r is of the wanted type. The null id wants them all.
func (a addressSpace) isKind(r reference, wanted *ua.NodeID, subtypes bool) bool {
	if wanted.Equal(standardID(0)) {
		return true
	}
	kind := a.standard(r.kind)
	for subtypes && kind != nil && !kind.id.Equal(wanted) {
		kind = kind.parent
	}
	return kind != nil && kind.id.Equal(wanted)
}

func (r reference) describe() *ua.ReferenceDescription {
	definition := standardID(0)
	if r.target.definition != nil {
		definition = r.target.definition.id
	}
	return &ua.ReferenceDescription{
		ReferenceTypeID: standardID(r.kind), IsForward: r.forward, NodeID: &ua.ExpandedNodeID{NodeID: r.target.id},
		BrowseName: r.target.name, DisplayName: ua.NewLocalizedText(r.target.name.Name),
		NodeClass: r.target.class, TypeDefinition: &ua.ExpandedNodeID{NodeID: definition},
	}
}
