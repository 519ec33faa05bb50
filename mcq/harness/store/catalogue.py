"""Reads a store without the definitions that filled it."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mcq.errors import InputError
from mcq.harness.store.database import FILE_NAME, Store
from mcq.harness.store.records import Outcome

_PAGE_BYTES, _ROW_BYTES = 1_000_000, 200


class Listed(NamedTuple):
    """A stored series, in one of the cells that it has filled."""

    key: str
    experiment: str
    dgp: str
    seed: int
    method: str
    cell: dict[str, Any]
    settings: dict[str, Any]


def store_in(folder: str | Path) -> Path:
    path = Path(folder).expanduser()
    if not path.is_file():
        path /= FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} has no {FILE_NAME}; give the folder that mcq run wrote")
    return path


def catalogue(store: Store) -> list[Listed]:
    """Every series in every cell, the oldest first."""
    rows = store.connection.read(
        "SELECT key, experiment, dgp, seed, method, cell, settings "
        "FROM series JOIN cells ON cells.series = series.id ORDER BY id, experiment, cell"
    )
    return [Listed._make([*row[:5], json.loads(row[5]), json.loads(row[6])]) for row in rows]


def outcomes(
    store: Store, key: str, first: int = 0, last: int = 2**63 - 1, warned: bool = False
) -> Iterator[tuple[int, Outcome]]:
    """A series' replications, or only those that ``warned``.

    They are read a page at a time, so a caller that pauses holds no lock on the store.
    """
    size = 1
    while rows := store.connection.read(
        "SELECT replication, metric_names.names, scalars, arrays, failure, warnings "
        "FROM replications LEFT JOIN metric_names ON metric_names.id = replications.names "
        "WHERE series = (SELECT id FROM series WHERE key = ?) AND replication BETWEEN ? AND ? "
        "AND (NOT ? OR warnings IS NOT NULL) ORDER BY replication LIMIT ?",
        *(key, first, last, warned, size),
    ):
        for replication, names, packed, arrays, failure, warnings in rows:
            scalars = struct.unpack(f"<{len(packed) // 8}d", packed) if packed else ()
            named, noted = (tuple(json.loads(text)) if text else () for text in (names, warnings))
            yield replication, Outcome(named, scalars, arrays, failure, noted)
        first = replication + 1
        size = min(
            2 * size, 1 + _PAGE_BYTES // max(_ROW_BYTES + len(row[3] or b"") for row in rows)
        )
