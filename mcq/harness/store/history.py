"""What the store knows of where its values came from, and which of them are current.

A plan names a series or a stage by a key. When the values under that key turn out to be stale,
they stay, and the key is pointed at a successor.
"""

import json
import uuid
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from mcq.harness.store.connection import Connection


class Predecessor(NamedTuple):
    key: str
    dgp: str
    seed: int
    settings: dict[str, Any]
    fingerprint: str


class Origin(NamedTuple):
    """What went into a fingerprint, and the digests of the files that were loaded."""

    parts: dict[str, str]
    texts: dict[str, str]


class History:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.successors: dict[str, str] = dict(self._rows("SELECT planned, key FROM successors"))

    def current(self, planned: str) -> str:
        return self.successors.get(planned, planned)

    def supersede(self, planned: Iterable[str]) -> None:
        rows = [(key, uuid.uuid4().hex) for key in planned]
        self._connection.write(("INSERT OR REPLACE INTO successors VALUES (?, ?)", rows))
        self.successors.update(rows)

    def inputs(self, key: str) -> dict[str, str]:
        return dict(self._rows("SELECT name, digest FROM inputs WHERE key = ?", key))

    def record_inputs(self, inputs: Mapping[str, Mapping[str, str]], replace: bool = False) -> None:
        """An input keeps its first digest, unless every value is known to suit the new one."""
        rows = [(key, *pair) for key, found in inputs.items() for pair in found.items()]
        self._connection.write(
            ("DELETE FROM inputs WHERE key = ?", [(key,) for key in inputs if replace]),
            ("INSERT OR IGNORE INTO inputs VALUES (?, ?, ?)", rows),
        )

    def origin(self, fingerprint: str) -> Origin | None:
        rows = self._rows(
            "SELECT parts, texts FROM fingerprints WHERE fingerprint = ?", fingerprint
        )
        return Origin(*map(json.loads, rows[0])) if rows else None

    def latest(self, experiment: str) -> dict[tuple[str, str], list[Predecessor]]:
        """By cell and method, the series that hold values: those last shown, then the newest."""
        found = defaultdict(list)
        for cell, method, key, dgp, seed, settings, fingerprint in self._rows(
            "SELECT cell, method, key, dgp, seed, settings, fingerprint "
            "FROM series JOIN cells ON cells.series = series.id WHERE experiment = ? "
            "AND EXISTS (SELECT 1 FROM replications WHERE replications.series = series.id) "
            "ORDER BY key IN (SELECT key FROM shown) DESC, id DESC",
            experiment,
        ):
            found[cell, method].append(
                Predecessor(key, dgp, seed, json.loads(settings), fingerprint)
            )
        return found

    def shown(self) -> set[str]:
        """The series in the folder's table; none for a store of format 1."""
        return {key for (key,) in self._rows("SELECT key FROM shown")}

    def show(self, keys: Iterable[str]) -> None:
        self._connection.write(
            ("DELETE FROM shown", [()]),
            ("INSERT OR IGNORE INTO shown VALUES (?)", [(key,) for key in keys]),
        )

    def _rows(self, query: str, *arguments: object) -> list[Any]:
        return self._connection.read(query, *arguments) if self._connection.version > 1 else []
