"""The SQLite file that holds every replication. docs/formats.md describes it."""

import json
import math
import sqlite3
import struct
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from mcq.errors import InputError
from mcq.harness.plan.designs import identity
from mcq.harness.plan.planner import Entry, Plan
from mcq.harness.store.encoding import decode_arrays
from mcq.harness.store.records import Outcome, Values

FORMAT_VERSION = 1
FILE_NAME = "replications.sqlite"

_DAMAGED = (
    ". It is truncated or damaged, and was left as it is: copy it again from its source, "
    "or move it aside or choose another --out to compute afresh"
)
_RESUME = "What was stored is kept: make room, then run again to resume"
_ADVICE = {
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_FULL: f". {_RESUME}",
    sqlite3.SQLITE_IOERR: f". The disk or your quota may be full. {_RESUME}",
    sqlite3.SQLITE_READONLY: ". Copy its folder to a place where you can write",
}

_MERGE = """
BEGIN;
INSERT OR IGNORE INTO series (key, dgp, method, seed, settings, fingerprint, created)
    SELECT key, dgp, method, seed, settings, fingerprint, created FROM other.series ORDER BY id;
INSERT OR IGNORE INTO metric_names (names) SELECT names FROM other.metric_names;
INSERT OR IGNORE INTO stages SELECT key, arrays FROM other.stages;
INSERT OR IGNORE INTO cells
    SELECT ours.id, c.experiment, c.cell FROM other.cells c
    JOIN other.series theirs ON theirs.id = c.series JOIN main.series ours ON ours.key = theirs.key;
INSERT OR IGNORE INTO replications
    SELECT ours.id, r.replication, our_names.id, r.scalars, r.arrays, r.failure, r.warnings
    FROM other.replications r
    JOIN other.series theirs ON theirs.id = r.series JOIN main.series ours ON ours.key = theirs.key
    LEFT JOIN other.metric_names their_names ON their_names.id = r.names
    LEFT JOIN main.metric_names our_names ON our_names.names = their_names.names;
COMMIT;
"""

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
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


@contextmanager
def open_store(path: Path, writing: bool = False) -> Iterator["Store"]:
    try:
        # Reading must not leave an empty store where there was none.
        address = f"{path.absolute().as_uri()}?mode={'rwc' if writing else 'rw'}"
        with closing(sqlite3.connect(address, timeout=30, uri=True)) as connection:
            _check_format(connection, path)
            _check_length(connection, path)
            if not writing:
                yield Store(connection)
                return
            # A write-ahead log makes commits cheap; leaving it afterwards leaves a single file.
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.executescript(_SCHEMA)
            try:
                yield Store(connection)
            finally:
                with suppress(sqlite3.Error):
                    connection.execute("PRAGMA busy_timeout = 0")
                    connection.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.Error as error:
        advice = _ADVICE.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, "")
        raise InputError(f"cannot use the store {path}: {error}{advice}") from error


def _check_length(connection: sqlite3.Connection, path: Path) -> None:
    """SQLite notices missing pages, but reads the lost end of the last one as zeros."""
    (page_size,) = connection.execute("PRAGMA page_size").fetchone()
    log = path.with_name(f"{path.name}-wal")
    if path.stat().st_size % page_size and not (log.is_file() and log.stat().st_size):
        raise InputError(f"cannot use the store {path}: it ends within a page{_DAMAGED}")


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    version, tables = connection.execute(
        "SELECT user_version, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version"
    ).fetchone()
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version} and this mcq reads format {FORMAT_VERSION}; "
            "upgrade mcq or choose another --out"
        )
    if version == 0 and tables:
        raise InputError(f"{path} is not an mcq store; choose another --out")


class Store:
    """Rows are only ever added, so what an earlier version of the code computed is kept."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._name_ids: dict[tuple[str, ...], int] = {}

    def register(self, plan: Plan) -> dict[str, int]:
        """Describe a plan's series and cells, and return the series' ids by key."""
        described = [
            (s.key, plan.dgp.name, s.method_name, plan.seed, identity(s.settings), s.fingerprint)
            for group in plan.groups
            for s in group.series
        ]
        with self._connection as connection:
            connection.executemany(
                "INSERT OR IGNORE INTO series (key, dgp, method, seed, settings, fingerprint) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                described,
            )
            ids = self.ids()
            connection.executemany(
                "INSERT OR IGNORE INTO cells VALUES (?, ?, ?)",
                [(ids[e.key], plan.experiment.name, identity(e.cell)) for e in plan.entries],
            )
        return ids

    def ids(self) -> dict[str, int]:
        return dict(self._connection.execute("SELECT key, id FROM series"))

    def absorb(self, path: Path) -> None:
        """Add, in one transaction, all that the store at ``path`` has and this one lacks."""
        with open_store(path) as other:
            if (verdict := other._connection.execute("PRAGMA quick_check(1)").fetchone()) != (
                "ok",
            ):
                cause = " ".join(verdict[0].split())
                raise InputError(f"cannot use the store {path}: {cause}{_DAMAGED}")
        self._connection.execute("ATTACH ? AS other", (path.absolute().as_uri(),))
        with self._connection as connection:
            connection.executescript(_MERGE)
        self._connection.execute("DETACH other")

    def count(self, series: int, wanted: range) -> int:
        """How many of these replications are stored. The range starts within its first step."""
        query = (
            "SELECT count(*) FROM replications "
            "WHERE series = ? AND replication < ? AND replication % ? = ?"
        )
        arguments = series, wanted.stop, wanted.step, wanted.start
        return int(self._connection.execute(query, arguments).fetchone()[0])

    def stored(self, series: int, block: range) -> set[int]:
        query = (
            "SELECT replication FROM replications "
            "WHERE series = ? AND replication >= ? AND replication < ?"
        )
        return {r for (r,) in self._connection.execute(query, (series, block.start, block.stop))}

    def add(self, outcomes: Iterable[tuple[int, int, Outcome]]) -> None:
        """Write (series, replication, outcome) triples in one transaction."""
        with self._connection as connection:
            rows = [
                (
                    series,
                    replication,
                    self._name_id(outcome.names) if outcome.names else None,
                    struct.pack(f"<{len(outcome.scalars)}d", *outcome.scalars) or None,
                    outcome.arrays,
                    outcome.failure,
                    json.dumps(outcome.warnings) if outcome.warnings else None,
                )
                for series, replication, outcome in outcomes
            ]
            connection.executemany(
                "INSERT OR IGNORE INTO replications VALUES (?, ?, ?, ?, ?, ?, ?)", rows
            )

    def stage(self, key: str) -> bytes | None:
        row = self._connection.execute("SELECT arrays FROM stages WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def add_stage(self, key: str, arrays: bytes) -> None:
        with self._connection as connection:
            connection.execute("INSERT OR IGNORE INTO stages VALUES (?, ?)", (key, arrays))

    def values(self, entry: Entry, reps: int) -> Values:
        """Replications 0 to ``reps - 1``. A metric that one of them lacks is NaN or None there."""
        rows = self._connection.execute(
            "SELECT replication, names, scalars, arrays, failure, warnings FROM replications "
            "WHERE series = (SELECT id FROM series WHERE key = ?) AND replication < ? "
            "ORDER BY replication",
            (entry.key, reps),
        )
        stored_names = self._connection.execute("SELECT id, names FROM metric_names")
        names_by_id = {number: json.loads(names) for number, names in stored_names}
        succeeded = array("q")
        scalars: dict[str, array[float]] = {}
        arrays: dict[str, list[Any]] = {}
        failures: dict[int, str] = {}
        warned: Counter[str] = Counter()
        for replication, name_id, packed, encoded, failure, warnings in rows:
            if warnings:
                warned.update(json.loads(warnings))
            if failure is not None:
                failures[replication] = failure
                continue
            if packed:
                numbers = struct.unpack(f"<{len(packed) // 8}d", packed)
                for name, number in zip(names_by_id[name_id], numbers, strict=True):
                    column = scalars.setdefault(name, array("d"))
                    _padded(column, len(succeeded), math.nan).append(number)
            if encoded:
                for name, value in decode_arrays(encoded).items():
                    _padded(arrays.setdefault(name, []), len(succeeded), None).append(value)
            succeeded.append(replication)
        count = len(succeeded)
        metrics = {name: np.array(_padded(each, count, math.nan)) for name, each in scalars.items()}
        return Values(
            cell=dict(entry.cell),
            method=entry.method,
            metrics=metrics | {name: _padded(each, count, None) for name, each in arrays.items()},
            replications=np.array(succeeded, dtype=np.int64),
            failures=failures,
            warnings=dict(warned),
            own_design=entry.own_design,
        )

    def _name_id(self, names: tuple[str, ...]) -> int:
        if names not in self._name_ids:
            text = (json.dumps(names),)
            self._connection.execute("INSERT OR IGNORE INTO metric_names (names) VALUES (?)", text)
            found = self._connection.execute("SELECT id FROM metric_names WHERE names = ?", text)
            self._name_ids[names] = found.fetchone()[0]
        return self._name_ids[names]


def _padded(column: Any, length: int, filler: Any) -> Any:
    if len(column) < length:
        column.extend([filler] * (length - len(column)))
    return column
