package uaserver

import (
	"fmt"
	"slices"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"

	"chuckswap/config"
)

// newAddressSpace puts the tags in one folder, PLC, beside the standard nodes.
func newAddressSpace(o Options) (addressSpace, error) {
	a := addressSpace{}
	a.addTypes()
	folder := a.add(a.standard(id.ObjectsFolder), id.Organizes, &node{
		id: ua.NewStringNodeID(1, "firmware-sim.PLC"), class: ua.NodeClassObject, name: &ua.QualifiedName{NamespaceIndex: 1, Name: "PLC"},
	})
	folder.define(a.standard(id.FolderType))

	table := append(namespaces{"http://opcfoundation.org/UA/", applicationURI}, o.Namespaces...)
	for _, v := range o.Variables {
		nodeID, err := table.place(v.NodeID)
		if err != nil {
			return nil, fmt.Errorf("serve tag %s: %w", v.Tag, err)
		}
		a.add(folder, id.Organizes, &node{
			id: nodeID, class: ua.NodeClassVariable, dataType: uint32(v.Type), variable: &v,
			name: &ua.QualifiedName{NamespaceIndex: nodeID.Namespace(), Name: v.Name},
		}).define(a.standard(id.BaseDataVariableType))
	}
	a.addServer(table)
	a.addLimits(o.Limits)
	return a, nil
}

type namespaces []string

// place parses a node id, and extends the table to include its namespace.
func (n *namespaces) place(text string) (*ua.NodeID, error) {
	parsed, err := config.ParseNodeID(text)
	if err != nil {
		return nil, err
	}
	if parsed.URI != "" {
		if !slices.Contains(*n, parsed.URI) {
			*n = append(*n, parsed.URI)
		}
		parsed = config.NodeID{Index: uint16(slices.Index(*n, parsed.URI)), Identifier: parsed.Identifier}
	}
	if parsed.Index == 0 || parsed.Index > maxOperations {
		return nil, fmt.Errorf("%q: use a namespace from 1 to %d", text, maxOperations)
	}
	for len(*n) <= int(parsed.Index) {
		*n = append(*n, fmt.Sprintf("%s:%d", applicationURI, len(*n)))
	}
	return ua.ParseNodeID(parsed.String())
}
