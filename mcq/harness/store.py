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
from mcq.harness.designs import identity
from mcq.harness.encoding import decode_arrays
from mcq.harness.plan import Entry, Plan
from mcq.harness.replication import Outcome
from mcq.harness.results import Values

FORMAT_VERSION = 1
FILE_NAME = "replications.sqlite"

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
        with closing(sqlite3.connect(path, timeout=30)) as connection:
            _check_format(connection, path)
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
        raise InputError(f"cannot use the store {path}: {error}") from error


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
            ids = dict(connection.execute("SELECT key, id FROM series"))
            connection.executemany(
                "INSERT OR IGNORE INTO cells VALUES (?, ?, ?)",
                [(ids[e.key], plan.experiment.name, identity(e.cell)) for e in plan.entries],
            )
        return ids

    def count(self, series: int, reps: int) -> int:
        query = "SELECT count(*) FROM replications WHERE series = ? AND replication < ?"
        return int(self._connection.execute(query, (series, reps)).fetchone()[0])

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
