"""The SQLite file that holds every replication. docs/formats.md describes it."""

import json
import math
import struct
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mcq.harness.plan.designs import identity
from mcq.harness.plan.parts import Entry, Plan
from mcq.harness.store.connection import Connection, connected
from mcq.harness.store.encoding import decode_arrays
from mcq.harness.store.history import History
from mcq.harness.store.records import Outcome, Values

FILE_NAME = "replications.sqlite"

_OF_SERIES = "FROM replications WHERE series = (SELECT id FROM series WHERE key = ?)"


@contextmanager
def open_store(path: Path, writing: bool = False) -> Iterator["Store"]:
    with connected(path, writing) as connection:
        yield Store(connection)


class Store:
    """What an earlier version of the code computed is kept. Only timeouts are ever replaced."""

    def __init__(self, connection: Connection) -> None:
        self.connection, self.history = connection, History(connection)
        self._name_ids: dict[tuple[str, ...], int] = {}

    def register(self, plan: Plan) -> dict[str, int]:
        """Describe a plan's series and cells, and return the series' ids by planned key."""
        described = [
            (
                *(self.history.current(s.key), plan.dgp.name, s.method_name),
                *(plan.seed, identity(s.settings), s.fingerprint),
            )
            for _, _, s in plan.placed()
        ]
        texts = json.dumps(plan.texts)
        parts = [(name, json.dumps(reach.parts), texts) for name, reach in plan.reaches.items()]
        cells = [
            (plan.experiment.name, identity(e.cell), self.history.current(e.key))
            for e in plan.entries
        ]
        self.connection.write(
            (
                "INSERT OR IGNORE INTO series (key, dgp, method, seed, settings, fingerprint) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                described,
            ),
            ("INSERT OR REPLACE INTO fingerprints VALUES (?, ?, ?)", parts),
            ("INSERT OR IGNORE INTO cells SELECT id, ?, ? FROM series WHERE key = ?", cells),
        )
        return self.ids()

    def ids(self) -> dict[str, int]:
        """Of the current series, by planned key."""
        ids = dict(self.connection.read("SELECT key, id FROM series"))
        return {
            planned: ids[key]
            for planned in [*ids, *self.history.successors]
            if (key := self.history.current(planned)) in ids
        }

    def current(self, entry: Entry) -> Entry:
        """A plan's entry, with the key under which its values are now kept."""
        return replace(entry, key=self.history.current(entry.key))

    def size(self, key: str) -> int:
        return int(self.connection.read(f"SELECT count(*) {_OF_SERIES}", key)[0][0])

    def last(self, key: str) -> int:
        return int(self.connection.read(f"SELECT max(replication) {_OF_SERIES}", key)[0][0])

    def brief(self, key: str, reps: int) -> list[tuple[int, bytes | None, str | None]]:
        """The number, packed scalars and failure of each stored replication below ``reps``."""
        query = f"SELECT replication, scalars, failure {_OF_SERIES} AND replication < ? ORDER BY 1"
        return self.connection.read(query, key, reps)

    def failures(self, key: str, reps: int) -> list[tuple[int, str]]:
        query = f"SELECT replication, failure {_OF_SERIES} AND replication < ? AND failure NOT NULL"
        return self.connection.read(query, key, reps)

    def forget(self, replications: list[tuple[str, int]]) -> None:
        self.connection.write((f"DELETE {_OF_SERIES} AND replication = ?", replications))

    def count(self, series: int, wanted: range) -> int:
        """How many of these replications are stored. The range starts within its first step."""
        query = (
            "SELECT count(*) FROM replications "
            "WHERE series = ? AND replication < ? AND replication % ? = ?"
        )
        arguments = series, wanted.stop, wanted.step, wanted.start
        return int(self.connection.read(query, *arguments)[0][0])

    def stored(self, series: int, block: range) -> set[int]:
        query = (
            "SELECT replication FROM replications "
            "WHERE series = ? AND replication >= ? AND replication < ?"
        )
        return {r for (r,) in self.connection.read(query, series, block.start, block.stop)}

    def add(self, outcomes: Iterable[tuple[int, int, Outcome]]) -> None:
        """Write (series, replication, outcome) triples in one transaction."""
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
        statement = "INSERT OR IGNORE INTO replications VALUES (?, ?, ?, ?, ?, ?, ?)"
        self.connection.write((statement, rows))

    def stage(self, planned: str) -> bytes | None:
        key = self.history.current(planned)
        rows = self.connection.read("SELECT arrays FROM stages WHERE key = ?", key)
        return rows[0][0] if rows else None

    def add_stage(self, planned: str, arrays: bytes) -> None:
        row = self.history.current(planned), arrays
        self.connection.write(("INSERT OR IGNORE INTO stages VALUES (?, ?)", [row]))

    def values(self, entry: Entry, reps: int) -> Values:
        """Replications 0 to ``reps - 1``. A metric that one of them lacks is NaN or None there."""
        stored_names = self.connection.read("SELECT id, names FROM metric_names")
        rows = self.connection.raw.execute(
            "SELECT replication, names, scalars, arrays, failure, warnings "
            f"{_OF_SERIES} AND replication < ? ORDER BY replication",
            (entry.key, reps),
        )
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
            text = json.dumps(names)
            statement = "INSERT OR IGNORE INTO metric_names (names) VALUES (?)"
            self.connection.write((statement, [(text,)]))
            found = self.connection.read("SELECT id FROM metric_names WHERE names = ?", text)
            self._name_ids[names] = found[0][0]
        return self._name_ids[names]


def _padded(column: Any, length: int, filler: Any) -> Any:
    if len(column) < length:
        column.extend([filler] * (length - len(column)))
    return column
