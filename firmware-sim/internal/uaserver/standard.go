package uaserver

import (
	"strings"
	"time"

	"github.com/gopcua/opcua/id"
	"github.com/gopcua/opcua/ua"
)

// typeTree is the part of the standard's type hierarchies that this server uses. Supertypes come first.
var typeTree = []struct {
	class    ua.NodeClass
	parent   uint32
	subtypes []uint32
}{
	{ua.NodeClassObjectType, id.ObjectTypesFolder, []uint32{id.BaseObjectType}},
	{ua.NodeClassObjectType, id.BaseObjectType, []uint32{id.FolderType, id.ServerType, id.ServerCapabilitiesType}},
	{ua.NodeClassObjectType, id.FolderType, []uint32{id.OperationLimitsType}},
	{ua.NodeClassVariableType, id.VariableTypesFolder, []uint32{id.BaseVariableType}},
	{ua.NodeClassVariableType, id.BaseVariableType, []uint32{id.BaseDataVariableType, id.PropertyType}},
	{ua.NodeClassReferenceType, id.ReferenceTypesFolder, []uint32{id.References}},
	{ua.NodeClassReferenceType, id.References, []uint32{id.HierarchicalReferences, id.NonHierarchicalReferences}},
	{ua.NodeClassReferenceType, id.NonHierarchicalReferences, []uint32{id.HasTypeDefinition, id.HasEncoding, id.HasDescription}},
	{ua.NodeClassReferenceType, id.HierarchicalReferences, []uint32{id.Organizes, id.HasChild, id.HasEventSource}},
	{ua.NodeClassReferenceType, id.HasEventSource, []uint32{id.HasNotifier}},
	{ua.NodeClassReferenceType, id.HasChild, []uint32{id.Aggregates, id.HasSubtype}},
	{ua.NodeClassReferenceType, id.Aggregates, []uint32{id.HasComponent, id.HasProperty}},
	{ua.NodeClassDataType, id.DataTypesFolder, []uint32{id.BaseDataType}},
	{ua.NodeClassDataType, id.BaseDataType, []uint32{id.Boolean, id.String, id.DateTime, id.Number, id.Structure, id.Enumeration}},
	{ua.NodeClassDataType, id.Number, []uint32{id.Integer, id.UInteger, id.Double}},
	{ua.NodeClassDataType, id.Integer, []uint32{id.SByte, id.Int16, id.Int32, id.Int64}},
	{ua.NodeClassDataType, id.UInteger, []uint32{id.Byte, id.UInt16, id.UInt32, id.UInt64}},
	{ua.NodeClassDataType, id.Structure, []uint32{id.ServerStatusDataType, id.BuildInfo}},
	{ua.NodeClassDataType, id.Enumeration, []uint32{id.ServerState}},
}

// folders is the standard's tree of folders. Parents come first.
var folders = []struct{ parent, number uint32 }{
	{0, id.RootFolder},
	{id.RootFolder, id.ObjectsFolder}, {id.RootFolder, id.TypesFolder}, {id.RootFolder, id.ViewsFolder},
	{id.TypesFolder, id.ObjectTypesFolder}, {id.TypesFolder, id.VariableTypesFolder},
	{id.TypesFolder, id.DataTypesFolder}, {id.TypesFolder, id.ReferenceTypesFolder},
}

func (a addressSpace) addTypes() {
	for _, f := range folders {
		a.addStandard(f.parent, id.Organizes, f.number, ua.NodeClassObject)
	}
	for _, branch := range typeTree {
		kind := uint32(id.HasSubtype)
		if a.standard(branch.parent).class == ua.NodeClassObject {
			kind = id.Organizes
		}
		for _, number := range branch.subtypes {
			a.addStandard(branch.parent, kind, number, branch.class)
		}
	}
	for _, f := range folders {
		a.standard(f.number).define(a.standard(id.FolderType))
	}
}

func (a addressSpace) addServer(namespaces []string) {
	a.addStandard(id.ObjectsFolder, id.Organizes, id.Server, ua.NodeClassObject).define(a.standard(id.ServerType))
	a.addProperty(id.Server, id.Server_NamespaceArray, ua.MustVariant(namespaces))
	a.addProperty(id.Server, id.Server_ServerArray, ua.MustVariant([]string{applicationURI}))
	a.addProperty(id.Server, id.Server_ServiceLevel, ua.MustVariant(uint8(255)))

	started := time.Now()
	build := &ua.BuildInfo{ProductURI: applicationURI, ManufacturerName: "chuckswap", ProductName: applicationName}
	component := func(parent, number, dataType uint32, value func() *ua.Variant) {
		n := a.addStandard(parent, id.HasComponent, number, ua.NodeClassVariable)
		n.dataType, n.value = dataType, value
		n.define(a.standard(id.BaseDataVariableType))
	}
	const status, buildInfo = id.Server_ServerStatus, id.Server_ServerStatus_BuildInfo
	component(id.Server, status, id.ServerStatusDataType, func() *ua.Variant {
		return ua.MustVariant(ua.NewExtensionObject(&ua.ServerStatusDataType{
			StartTime: started, CurrentTime: time.Now(), BuildInfo: build, ShutdownReason: ua.NewLocalizedText(""),
		}))
	})
	component(status, id.Server_ServerStatus_CurrentTime, id.DateTime, func() *ua.Variant { return ua.MustVariant(time.Now()) })
	component(status, id.Server_ServerStatus_StartTime, id.DateTime, fixed(ua.MustVariant(started)))
	component(status, id.Server_ServerStatus_State, id.ServerState, fixed(ua.MustVariant(int32(ua.ServerStateRunning))))
	component(status, buildInfo, id.BuildInfo, fixed(ua.MustVariant(ua.NewExtensionObject(build))))
	component(buildInfo, id.Server_ServerStatus_BuildInfo_ProductName, id.String, fixed(ua.MustVariant(build.ProductName)))
	component(buildInfo, id.Server_ServerStatus_BuildInfo_ManufacturerName, id.String, fixed(ua.MustVariant(build.ManufacturerName)))
}

func (a addressSpace) addLimits(limits Limits) {
	const capabilities, operations = id.Server_ServerCapabilities, id.Server_ServerCapabilities_OperationLimits
	a.addStandard(id.Server, id.HasComponent, capabilities, ua.NodeClassObject).define(a.standard(id.ServerCapabilitiesType))
	a.addProperty(capabilities, id.Server_ServerCapabilities_MinSupportedSampleRate, ua.MustVariant(milliseconds(limits.Publishing)))
	a.addProperty(capabilities, id.Server_ServerCapabilities_MaxBrowseContinuationPoints, ua.MustVariant(uint16(0)))
	a.addStandard(capabilities, id.HasComponent, operations, ua.NodeClassObject).define(a.standard(id.OperationLimitsType))
	nodes, others := ua.MustVariant(uint32(limits.Nodes)), ua.MustVariant(uint32(maxOperations))
	a.addProperty(operations, id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead, nodes)
	a.addProperty(operations, id.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite, nodes)
	a.addProperty(operations, id.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse, others)
	a.addProperty(operations, id.Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIDs, others)
	a.addProperty(operations, id.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall, others)
}

func (a addressSpace) addProperty(parent, number uint32, value *ua.Variant) {
	n := a.addStandard(parent, id.HasProperty, number, ua.NodeClassVariable)
	n.dataType, n.array, n.value = uint32(value.Type()), value.Has(ua.VariantArrayValues), fixed(value)
	n.define(a.standard(id.PropertyType))
}

// addStandard takes the browse name from the symbolic one, as in Server_ServerStatus or ObjectsFolder.
func (a addressSpace) addStandard(parent, kind, number uint32, class ua.NodeClass) *node {
	symbol := id.Name(number)
	name := strings.TrimSuffix(symbol[strings.LastIndex(symbol, "_")+1:], "Folder")
	name = strings.Replace(name, "IDs", "Ids", 1) // gopcua spells it as Go does
	return a.add(a.standard(parent), kind, &node{id: standardID(number), class: class, name: &ua.QualifiedName{Name: name}})
}

func fixed(value *ua.Variant) func() *ua.Variant { return func() *ua.Variant { return value } }
