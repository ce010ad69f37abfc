//go:build unix

package plc

import (
	"os"
	"syscall"
)

// giveToOwner keeps a file that root makes, as under sudo chuck-agent doctor,
// readable for the user who owns the folder and runs the agent.
func giveToOwner(file *os.File, folder string) error {
	info, err := os.Stat(folder)
	if err != nil {
		return err
	}
	if owner, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 && owner.Uid != 0 {
		return file.Chown(int(owner.Uid), int(owner.Gid))
	}
	return nil
}
