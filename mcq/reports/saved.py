"""Read a finished run back from ``results.csv``, ``run.json`` and its images."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mcq.errors import InputError
from mcq.harness.define.definitions import Experiment
from mcq.harness.define.differences import Difference
from mcq.harness.define.layout import Layout
from mcq.harness.store.records import Values
from mcq.harness.summarise.published import agreement, read_tidy
from mcq.harness.summarise.results import VALUE_COLUMNS, RunRecord, key_columns
from mcq.reports.files import FIGURE_NAME
from mcq.reports.printed_run import Run
from mcq.reports.text import unescape_csv

# The fields of run.json that a report relies on: the type of each, and of its items.
_FIELDS: dict[str, tuple[type, type | None]] = {
    "experiment": (str, None),
    "title": (str, None),
    "notes": (list, str),
    "layout": (dict, None),
    "agreement": (dict, None),
    "failures": (int, None),
    "failures_by_method": (dict, int),
    "warnings": (int, None),
    "warnings_by_kind": (dict, int),
    "figures": (list, str),
    "figure_errors": (dict, str),
}
_REMEDY = "Run the experiment again to rewrite it."


def find_runs(folders: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The run folders at or below ``folders``, then those with results but no ``run.json``."""
    finished: dict[Path, Path] = {}
    unfinished: list[Path] = []
    for top in folders:
        if not top.is_dir():
            raise InputError(f"{top} is not a folder. Give a run's folder, or a parent of some.")
        found = []
        for place, below, files in os.walk(top, onerror=_raise):
            below[:] = [name for name in below if not name.startswith(".")]
            if "run.json" in files:
                found.append(Path(place))
            elif {"results.csv", "replications.sqlite"} & set(files):
                unfinished.append(Path(place))
        if not found:
            raise InputError(f"{top} holds no finished run: there is no run.json in or below it.")
        for folder in sorted(found):
            finished.setdefault(folder.resolve(), folder)
    return list(finished.values()), sorted(set(unfinished))


def read_run(folder: Path) -> Run:
    """A run that can be tabulated, without its experiment's code or its replications."""
    info = _read_record(folder / "run.json")
    results = _read_results(folder / "results.csv")
    scores = agreement(results)
    differs = any(scores[name] != info["agreement"].get(name) for name in ("compared", "tested"))
    if differs or info.get("rows", len(results)) != len(results):
        raise InputError(
            f"{folder / 'results.csv'} does not have the values that run.json counts: it is cut "
            f"short, edited or from another run. {_REMEDY}"
        )
    try:
        layout = Layout(**info["layout"])
    except (TypeError, InputError) as error:
        raise InputError(f"{folder / 'run.json'} has a damaged layout. {_REMEDY}") from error
    try:
        differences = tuple(Difference(**each) for each in info.get("differences", ()))
    except (TypeError, InputError) as error:
        raise InputError(f"{folder / 'run.json'} has damaged differences. {_REMEDY}") from error

    def values() -> Iterator[Values]:
        raise InputError(f"The replications in {folder} are not read with its results.")

    results.attrs["incidents"] = info
    name, title, notes = info["experiment"], info["title"], tuple(info["notes"])
    experiment = Experiment(
        name, title, "", {}, (), layout=layout, notes=notes, differences=differences
    )
    axes = tuple(key for key in key_columns(results) if key not in ("method", "metric"))
    return Run(experiment, axes, results, values, info, folder)


def read_figure(run: RunRecord, name: str) -> bytes:
    """The PNG of one of the figures that ``run.json`` lists."""
    if not FIGURE_NAME.fullmatch(name):
        raise InputError(f"{run.folder / 'run.json'}: the figure {name!r} is no plain file name.")
    path = run.folder / f"{name}.png"
    image = path.read_bytes() if path.is_file() else b""
    if not image.startswith(b"\x89PNG") or b"IEND" not in image[-12:]:
        raise InputError(f"{path} is missing or is not a whole PNG image. {_REMEDY}")
    return image


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"Cannot read {path} as JSON: {error}. {_REMEDY}") from error
    if not isinstance(record, dict) or "experiment" not in record:
        raise InputError(f"{path} was not written by mcq: it names no experiment.")
    for name, (kind, item_kind) in _FIELDS.items():
        value: Any = record.get(name)
        items = value.values() if isinstance(value, dict) else value
        if not isinstance(value, kind) or (
            item_kind and not all(isinstance(item, item_kind) for item in items)
        ):
            raise InputError(f"{path}: {name!r} is missing or damaged. {_REMEDY}")
    stop = record.get("partial", {"stopped_by": ""})
    if not isinstance(stop, dict) or "stopped_by" not in stop:
        raise InputError(f"{path}: 'partial' is damaged. {_REMEDY}")
    return record


def _read_results(path: Path) -> pd.DataFrame:
    records = []
    for line, row in read_tidy(path, ("method", "metric", *VALUE_COLUMNS), whole_rows=True):
        record = {unescape_csv(name): _design_value(text) for name, text in row.items()}
        record.update({name: unescape_csv(row[name]) for name in ("method", "metric")})
        for name in VALUE_COLUMNS:
            try:
                value = record[name] = float(row[name] or ("" if name == "failures" else "nan"))
            except ValueError:
                raise InputError(
                    f"{path}, line {line}: the {name} {row[name]!r} is not a number. {_REMEDY}"
                ) from None
            if name in ("reps", "failures") and (value < 0 or value == math.inf):
                raise InputError(f"{path}, line {line}: {value:g} {name} is no count. {_REMEDY}")
        records.append(record)
    if not records:
        raise InputError(f"{path} has no rows. {_REMEDY}")
    results = pd.DataFrame(records)
    if results.duplicated(key_columns(results)).any():
        raise InputError(f"{path} has two rows for one cell, method and metric. {_REMEDY}")
    return results


def _design_value(text: str) -> str | float:
    """A float only where one was written, so that a label such as ``007`` keeps its form."""
    try:
        number = float(text)
    except ValueError:
        return unescape_csv(text)
    return number if math.isfinite(number) and repr(number) == text else text


def _raise(error: OSError) -> None:
    raise error
