package main

import (
	"fmt"
	"slices"
	"testing"
)

func TestOnlyPagesEqualToTheProgramFileAreUnmapped(t *testing.T) {
	var smaps string
	for i, m := range []struct {
		access, file       string
		anonymous, swapped int
	}{
		{"r-xp", "/opt/my tools/chuck-agent", 0, 0},
		{"r--p", "/opt/my tools/chuck-agent", 8, 0}, // relocated
		{"r--p", "/opt/my tools/chuck-agent", 0, 8}, // relocated, and swapped out
		{"rw-p", "/opt/my tools/chuck-agent", 0, 0},
		{"r--p", "/usr/lib/libc.so.6", 0, 0},
	} {
		smaps += fmt.Sprintf("%x-%x %s 00000000 fe:00 42      %s\nRss:    64 kB\nAnonymous:    %d kB\nSwap:    %d kB\nSwapPss:    0 kB\n",
			(i+1)<<16, (i+2)<<16, m.access, m.file, m.anonymous, m.swapped)
	}
	if got := untouched(smaps, "/opt/my tools/chuck-agent"); !slices.Equal(got, []mapping{{1 << 16, 2 << 16}}) {
		t.Errorf("got %x", got)
	}
}
