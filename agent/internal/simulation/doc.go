// Package simulation holds only tests. They run the shipped core and handshake
// between two model PLCs, in virtual time and under seeded faults, and then
// plant faults in that code to show that the checks notice.
//
//	go test ./agent/internal/simulation -run Simulation -v -rounds 1000000
//	go test ./agent/internal/simulation -run Simulation -v -seed 17
package simulation
