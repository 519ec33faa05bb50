"""Raw replications and samples, as files for other programs."""

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from mcq.errors import InputError
from mcq.harness.define.sample import Sample
from mcq.harness.store.catalogue import catalogue, outcomes
from mcq.harness.store.database import open_store
from mcq.harness.store.encoding import decode_arrays
from mcq.harness.store.records import Outcome
from mcq.reports.files import write_atomically
from mcq.reports.text import escape_csv

_BEFORE = ("experiment", "dgp", "seed")
_AFTER = ("method", "series", "replication", "metric", "row", "column", "value")
_INCIDENTS = ("failure", "warnings")


def write_replications(path: Path, stream: TextIO) -> None:
    """A row per stored number and per failure, holding one replication in memory at a time."""
    writer = csv.writer(stream, lineterminator="\n")
    with open_store(path) as store:
        listed = catalogue(store)
        axes = [name for each in listed for name in each.cell]
        names = list(dict.fromkeys([*axes, *(name for each in listed for name in each.settings)]))
        taken = {*_BEFORE, *_AFTER, *_INCIDENTS}
        headings = [f"design.{name}" if name in taken else name for name in names]
        writer.writerow(map(_field, [*_BEFORE, *headings, *_AFTER, *_INCIDENTS]))
        for each in listed:
            design = map({**each.settings, **each.cell}.get, names)
            keys = (each.experiment, each.dgp, each.seed, *design, each.method, f"s{each.key[:12]}")
            start = [_field(key) for key in keys]
            for replication, outcome in outcomes(store, each.key):
                end = _field(outcome.failure), _field(" | ".join(outcome.warnings))
                writer.writerows(
                    [*start, replication, *map(_field, number), *end]
                    for number in _numbers(outcome)
                )


def _numbers(outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    """Metric, row, column and value. A replication with no number still has a row."""
    empty = not outcome.names
    for name, value in zip(outcome.names, outcome.scalars, strict=True):
        yield name, None, None, value
    for name, array in (decode_arrays(outcome.arrays) if outcome.arrays else {}).items():
        for element in _elements(array):
            empty = False
            yield name, *element
    if empty:
        yield None, None, None, None


def _elements(array: Any) -> Iterator[tuple[Any, Any, Any]]:
    if isinstance(array, pd.Series):
        yield from ((row, None, value) for row, value in array.items())
    elif isinstance(array, pd.DataFrame):
        for column, series in array.items():
            yield from ((row, column, value) for row, value in series.items())
    else:
        for (row, *rest), value in np.ndenumerate(array):
            yield row, tuple(rest), value


def _field(value: Any) -> Any:
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float | int):
        return "" if value != value else value
    if isinstance(value, tuple):
        parts = [str(_field(part)) for part in value]
        return escape_csv("|".join(parts)) if len(parts) != 1 else _field(value[0])
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, pd.Timestamp):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else escape_csv(str(value))


def write_sample(sample: Sample, path: Path) -> None:
    """As .npz, every array as the methods saw it. As CSV, ``y`` and ``X`` on one calendar."""
    if path.suffix == ".npz":
        held = {name: value for name, value in vars(sample).items() if value is not None}
        arrays: dict[str, Any] = {
            name: np.asarray(value)
            for name, value in held.items()
            if np.isscalar(value) or hasattr(value, "shape")
        }
        stream = io.BytesIO()
        np.savez(stream, **{name: a for name, a in arrays.items() if not a.dtype.hasobject})
        write_atomically(path, stream.getvalue())
        return
    parts = []
    for letter, values in (("y", sample.y), ("x", sample.X)):
        if values is not None:
            part = pd.DataFrame(np.asarray(values))
            numbered = [f"{letter}{position + 1}" for position in part.columns]
            part.columns = getattr(values, "columns", ["y"] if values.ndim == 1 else numbered)
            # Each row's x predict the next row's y.
            part.index += int(letter == "y" and sample.X is not None)
            parts.append(part.rename(columns=lambda name: escape_csv(str(name))))
    if not parts:
        raise InputError("the sample has neither X nor y; export it as .npz")
    table = pd.concat(parts, axis=1).sort_index()
    write_atomically(path, table.to_csv(index_label="period", lineterminator="\n"))
