package journal

import (
	"crypto/rand"
	"database/sql"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // the database/sql driver

	"chuckswap/agent/internal/core"
	"chuckswap/agent/internal/frame"
)

const version = 1

// The commits column makes every update a real write, which SQLite then syncs.
const schema = `
CREATE TABLE state (
	id       INTEGER PRIMARY KEY CHECK (id = 1),
	body     TEXT NOT NULL,
	checksum TEXT NOT NULL,
	commits  INTEGER NOT NULL
) STRICT;
CREATE TABLE rounds (
	id        INTEGER PRIMARY KEY,
	number    INTEGER NOT NULL,
	asked_us  INTEGER NOT NULL,
	ended_us  INTEGER NOT NULL,
	wishes    TEXT NOT NULL,
	proposals TEXT NOT NULL,
	outcome   TEXT NOT NULL,
	conceded  INTEGER NOT NULL,
	overruled INTEGER NOT NULL,
	withdrawn TEXT NOT NULL
) STRICT;`

func path(dir string) string { return filepath.Join(dir, "journal.db") }

// NewID returns a random name for a journal or a session.
func NewID() frame.ID {
	var id [8]byte
	_, _ = rand.Read(id[:]) // it cannot fail
	return frame.ID(hex.EncodeToString(id[:]))
}

func connect(file, mode string) (*sql.DB, error) {
	file, err := filepath.Abs(file)
	if err != nil {
		return nil, err
	}
	pragmas := []string{"busy_timeout(2000)", "cache_size(-256)"}
	if mode != "ro" {
		pragmas = append(pragmas, "journal_mode(WAL)", "synchronous(FULL)", "wal_autocheckpoint(4000)")
	}
	name := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(file), "/"),
		RawQuery: url.Values{"mode": {mode}, "_pragma": pragmas}.Encode(),
	}
	db, err := sql.Open("sqlite", name.String())
	if err == nil {
		db.SetMaxOpenConns(1)
	}
	return db, err
}

// createIfMissing builds a new journal under another name and then moves it in,
// so that a journal file with nothing in it can only be a damaged one.
func createIfMissing(dir string) error {
	if _, err := os.Stat(path(dir)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, err := SetAside(dir); err != nil { // a log without its database must not be replayed
		return err
	}
	draft := path(dir) + ".new"
	for _, suffix := range companions {
		if err := os.Remove(draft + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	body, checksum, err := seal(core.NewState(NewID()))
	if err != nil {
		return err
	}
	db, err := connect(draft, "rwc")
	if err != nil {
		return err
	}
	_, err = db.Exec(fmt.Sprintf(`BEGIN; %s PRAGMA user_version = %d; INSERT INTO state VALUES (1, ?, ?, 0); COMMIT;
		PRAGMA wal_checkpoint(TRUNCATE);`, schema, version), body, checksum)
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	return errors.Join(os.Rename(draft, path(dir)), syncFolder(dir))
}

// Inspect checks the journal in dir and returns its state. It changes nothing.
func Inspect(dir string) (state core.State, err error) {
	defer func() { err = explain(dir, err) }()
	db, err := openReadOnly(dir)
	if err != nil {
		return state, err
	}
	defer db.Close()

	var verdict, checksum string
	var body []byte
	if err := db.QueryRow(`PRAGMA quick_check(1)`).Scan(&verdict); err != nil {
		return state, err
	}
	if verdict != "ok" {
		return state, fmt.Errorf("%w: %q", ErrDamaged, verdict)
	}
	if err := db.QueryRow(`SELECT body, checksum FROM state`).Scan(&body, &checksum); err != nil {
		return state, err
	}
	if checksum != checksumOf(body) || json.Unmarshal(body, &state) != nil {
		return state, fmt.Errorf("%w: its state does not match its checksum", ErrDamaged)
	}
	return state, nil
}

func openReadOnly(dir string) (*sql.DB, error) {
	if err := checkHeader(dir); err != nil {
		return nil, err
	}
	db, err := connect(path(dir), "ro")
	if err != nil {
		return nil, err
	}
	var found uint32
	if err = db.QueryRow(`PRAGMA user_version`).Scan(&found); err == nil {
		err = checkVersion(found)
	}
	if err != nil {
		db.Close()
		return nil, err
	}
	return db, nil
}

// checkHeader refuses a foreign file before SQLite can put anything beside it.
func checkHeader(dir string) error {
	file, err := os.Open(path(dir))
	if err != nil {
		return err
	}
	defer file.Close()
	var header [64]byte
	if _, err := io.ReadFull(file, header[:]); err != nil || string(header[:16]) != "SQLite format 3\x00" {
		return fmt.Errorf("%w: it is not an SQLite database", ErrDamaged)
	}
	return checkVersion(binary.BigEndian.Uint32(header[60:]))
}

func checkVersion(found uint32) error {
	switch {
	case found > version:
		return fmt.Errorf("%w (format %d; this one reads %d)", ErrNewer, found, version)
	case found < 1:
		return fmt.Errorf("%w: it has no format number", ErrDamaged)
	default:
		return nil
	}
}
