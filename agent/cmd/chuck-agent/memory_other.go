//go:build !linux

package main

func unmapStartUpCode() {}
