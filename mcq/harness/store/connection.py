"""Opens, checks and migrates the SQLite file, and writes to it whoever is reading.

It uses a rollback journal, since SQLite does not support a write-ahead log on network file systems.
"""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from mcq import messages
from mcq.errors import InputError

FORMAT_VERSION = 2

_READER_PATIENCE_SECONDS = 30.0
_WRITER_PATIENCE_SECONDS = 3.0
DAMAGED = (
    ". It is truncated or damaged, and was left as it is: copy it again from its source, "
    "or move it aside or choose another --out to compute afresh"
)
_RESUME = "What was stored is kept: make room, then run again to resume"
_ADVICE = {
    sqlite3.SQLITE_CORRUPT: DAMAGED,
    sqlite3.SQLITE_NOTADB: DAMAGED,
    sqlite3.SQLITE_FULL: f". {_RESUME}",
    sqlite3.SQLITE_IOERR: f". The disk or your quota may be full. {_RESUME}",
    sqlite3.SQLITE_READONLY: ". Copy its folder to a place where you can write",
}

# Format 2 only adds the last four tables, so this is also the migration from format 1.
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS series (
    id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, dgp TEXT NOT NULL, method TEXT NOT NULL,
    seed INTEGER NOT NULL, settings TEXT NOT NULL, fingerprint TEXT NOT NULL,
    created TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP
);
CREATE TABLE IF NOT EXISTS cells (
    series INTEGER NOT NULL REFERENCES series, experiment TEXT NOT NULL, cell TEXT NOT NULL,
    PRIMARY KEY (series, experiment, cell)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS metric_names (id INTEGER PRIMARY KEY, names TEXT NOT NULL UNIQUE);
CREATE TABLE IF NOT EXISTS replications (
    series INTEGER NOT NULL REFERENCES series, replication INTEGER NOT NULL,
    names INTEGER REFERENCES metric_names, scalars BLOB, arrays BLOB, failure TEXT, warnings TEXT,
    PRIMARY KEY (series, replication)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS stages (key TEXT PRIMARY KEY, arrays BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS fingerprints (
    fingerprint TEXT PRIMARY KEY, parts TEXT NOT NULL, texts TEXT NOT NULL
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS successors (planned TEXT PRIMARY KEY, key TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS inputs (
    key TEXT NOT NULL, name TEXT NOT NULL, digest TEXT NOT NULL, PRIMARY KEY (key, name)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS shown (key TEXT PRIMARY KEY) WITHOUT ROWID;
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


@contextmanager
def connected(path: Path, writing: bool) -> Iterator["Connection"]:
    try:
        with closing(Connection(path, writing)) as connection:
            connection.prepare()
            yield connection
    except sqlite3.Error as error:
        advice = _ADVICE.get(_code(error), "")
        raise InputError(f"cannot use the store {path}: {error}{advice}") from error


class Connection:
    """A writer must hold the folder's lock."""

    def __init__(self, path: Path, writing: bool) -> None:
        self.path, self.writing = path, writing
        self.version = FORMAT_VERSION
        self.raw = self._connect()

    def prepare(self) -> None:
        self._check_format()
        self._check_length()
        if not self.writing:
            return
        # A run of format 1 that crashed has left its store with a write-ahead log.
        self.transact(lambda raw: raw.execute("PRAGMA journal_mode = DELETE").fetchall())
        if self.version < FORMAT_VERSION:
            self.transact(lambda raw: raw.executescript(_SCHEMA))
            self.version = FORMAT_VERSION

    def read(self, query: str, *arguments: object) -> list[Any]:
        """Whole, so that no lock is held while the caller waits for something."""
        return self.raw.execute(query, arguments).fetchall()

    def write(self, *statements: tuple[str, Sequence[Sequence[object]]]) -> None:
        """Each statement for each of its rows, in one transaction."""
        if any(rows for _, rows in statements):
            self.transact(lambda raw: [raw.executemany(*each) for each in statements])

    def transact(self, change: Callable[[sqlite3.Connection], object]) -> None:
        waiting = False
        while True:
            try:
                with self.raw:
                    change(self.raw)
                return
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY:
                    raise
            if not self._leave_reader() and not waiting:
                waiting = True
                messages.warn(f"waiting for another program to close {self.path}")

    def close(self) -> None:
        self.raw.close()

    def _connect(self) -> sqlite3.Connection:
        # Reading must not leave an empty store where there was none.
        address = f"{self.path.absolute().as_uri()}?mode={'rwc' if self.writing else 'rw'}"
        patience = _WRITER_PATIENCE_SECONDS if self.writing else _READER_PATIENCE_SECONDS
        return sqlite3.connect(address, timeout=patience, uri=True)

    def _leave_reader(self) -> bool:
        """Carry on in a copy under the same name, while a stalled reader keeps the old file."""
        path = self.path.resolve()
        if any(path.with_name(path.name + end).exists() for end in ("-journal", "-wal")):
            return False  # It is a writer, whose changes a copy would lose.
        copy = path.with_name(f".{path.name}.partial")
        try:
            with closing(sqlite3.connect(copy)) as target:
                self.raw.backup(target)
            shutil.copymode(path, copy)
            self.raw.close()
            with suppress(OSError):  # Windows does not replace an open file.
                os.replace(copy, path)
            self.raw = self._connect()
            return not copy.exists()
        finally:
            copy.unlink(missing_ok=True)

    def _check_format(self) -> None:
        ((self.version, tables),) = self.read(
            "SELECT user_version, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version"
        )
        if self.version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} has format {self.version} and this mcq reads format "
                f"{FORMAT_VERSION}; upgrade mcq or choose another --out"
            )
        if self.version == 0 and tables:
            raise InputError(f"{self.path} is not an mcq store; choose another --out")

    def _check_length(self) -> None:
        """SQLite notices missing pages, but reads the lost end of the last one as zeros."""
        ((page_size,),) = self.read("PRAGMA page_size")
        log = self.path.with_name(f"{self.path.name}-wal")
        if self.path.stat().st_size % page_size and not (log.is_file() and log.stat().st_size):
            raise InputError(f"cannot use the store {self.path}: it ends within a page{DAMAGED}")


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
