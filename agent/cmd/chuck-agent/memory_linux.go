package main

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// unmapStartUpCode lets go of the program's read-only pages. Most were touched
// once, by package initialisers and the config parser; those still in use come
// straight back from the page cache. If it fails, they merely stay.
func unmapStartUpCode() {
	program, err := os.Executable()
	if err != nil {
		return
	}
	smaps, _ := os.ReadFile("/proc/self/smaps")
	for _, m := range untouched(string(smaps), program) {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, m.start, m.end-m.start, unix.MADV_DONTNEED)
	}
}

type mapping struct{ start, end uintptr }

// untouched lists the read-only mappings of file that are still equal to it. A
// loader relocates some pages before it protects them, and those must stay.
func untouched(smaps, file string) (list []mapping) {
	var m mapping
	var candidate bool
	for line := range strings.Lines(smaps) {
		var access string
		switch fields := strings.Join(strings.Fields(line), " "); {
		case strings.HasSuffix(line, " "+file+"\n"):
			_, err := fmt.Sscanf(line, "%x-%x %s", &m.start, &m.end, &access)
			candidate = err == nil && !strings.Contains(access, "w")
		case strings.HasPrefix(fields, "Anonymous:"):
			candidate = candidate && fields == "Anonymous: 0 kB"
		case strings.HasPrefix(fields, "Swap:"):
			if candidate && fields == "Swap: 0 kB" {
				list = append(list, m)
			}
			candidate = false
		}
	}
	return list
}
