package main

import "testing"

func TestVerifyExitStatus(t *testing.T) {
	for levels, want := range map[string]int{"1": 0, "0": 2, "6": 2, "two": 2} {
		if got := execute([]string{"verify", "--json", "--levels", levels}); got != want {
			t.Errorf("--levels %s: exit status %d, want %d", levels, got, want)
		}
	}
}
