package journal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/gofrs/flock"
)

// companions are the endings of the files that make up one database.
var companions = []string{"-wal", "-shm", ""}

// headroom is the free space that a journal should have before work resumes.
const headroom = 256 << 10

// Lock makes the state folder and keeps other agents out of it until Close.
func Lock(dir string) (io.Closer, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("cannot make the state folder: %w; set state_dir to a folder that this user can write", err)
	}
	lock := flock.New(filepath.Join(dir, "agent.lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("cannot lock the state folder: %w; set state_dir to a local folder that this user can write", err)
	}
	if !locked {
		return nil, fmt.Errorf("another chuck-agent is already running on the state folder %s (it holds the lock); "+
			"stop it, or give this one its own state_dir", dir)
	}
	return lock, nil
}

// SetAside renames the journal's files, and returns the database's new path.
func SetAside(dir string) (string, error) {
	kept := filepath.Join(dir, "journal-damaged-"+time.Now().UTC().Format("20060102T150405.000")+".db")
	for _, suffix := range companions {
		if err := os.Rename(path(dir)+suffix, kept+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	return kept, nil
}

// Probe checks that dir has room for commits, and returns the time of one sync.
func Probe(dir string) (took time.Duration, err error) {
	defer func() { err = explain(dir, err) }()
	file, err := os.CreateTemp(dir, "probe-")
	if err != nil {
		return 0, err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	page := make([]byte, 4096)
	for range headroom / len(page) {
		if _, err := file.Write(page); err != nil {
			return 0, err
		}
	}
	if err := file.Sync(); err != nil {
		return 0, err
	}
	began := time.Now()
	if _, err := file.WriteAt(page, 0); err != nil {
		return 0, err
	}
	err = file.Sync()
	return time.Since(began), err
}

func syncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a folder
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	return folder.Sync()
}
