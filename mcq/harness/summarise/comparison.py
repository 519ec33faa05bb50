"""Differences between two methods on the same samples."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.summary_names import summary_name
from mcq.harness.plan.designs import identity
from mcq.harness.store.catalogue import store_in
from mcq.harness.store.database import open_store
from mcq.harness.store.records import Values
from mcq.harness.summarise.estimates import estimate, influence
from mcq.harness.summarise.results import RunRecord
from mcq.harness.summarise.tracing import behind, summaries_of, tabled

_RESAMPLES = 1000
_BLOCK = 2**20

# A method's values in a cell, with the table's summary: one for all metrics, or by metric.
_Summarised: TypeAlias = tuple[Values, str | Mapping[str, str]]


def compare(
    run: RunRecord | str | Path,
    a: str,
    b: str,
    *,
    metric: str | None = None,
    summary: str | float | None = None,
    ratio: bool = False,
) -> pd.DataFrame:
    """Method ``a`` less method ``b`` in each cell of a run, or of a run's folder.

    Both methods saw the same samples, so the error of their gap is not that of two independent
    estimates. Only replications in which both have a value count (``pairs``); the others are
    ``dropped``. ``difference`` is ``summary(a) - summary(b)``, by default with the table's
    summary. With ``ratio`` there are also ``ratio`` and ``ratio_se``, for ``summary(a) /
    summary(b)``: under ``"variance"`` or ``"mse"`` that is the efficiency of b relative to a.
    Errors come from the delta method, or for ``"sd"`` and quantiles from a seeded bootstrap of
    the pairs.
    """
    if a == b:
        raise InputError(f"give two different methods, not {a!r} twice")
    summary = None if summary is None else summary_name(summary)
    stream = _from_run(run, a, b) if isinstance(run, RunRecord) else _from_folder(run, a, b)
    waiting: dict[str, _Summarised] = {}
    rows, metrics = [], {}
    for values, kinds in stream:
        if (place := identity(values.cell)) not in waiting:
            waiting[place] = values, kinds
            continue
        other, other_kinds = waiting.pop(place)
        first, second = (values, other) if values.method == a else (other, values)
        by_name = {**first.metrics, **second.metrics}
        for name in (name for name, each in by_name.items() if isinstance(each, np.ndarray)):
            metrics[name] = True
            if metric in (None, name):
                usual = _kind(kinds, name) or _kind(other_kinds, name)
                paired = _paired(first, second, name, summary or usual or "mean", ratio)
                rows.append({**values.cell, "metric": name, **paired})
    if metric is not None and metric not in metrics:
        raise messages.unknown("scalar metric", metric, metrics)
    if not any(row["pairs"] for row in rows):
        raise InputError(f"{a} and {b} have no scalar metric in the same replication")
    return pd.DataFrame(rows)


def _kind(summary: str | Mapping[str, str], metric: str) -> str | None:
    return summary if isinstance(summary, str) else summary.get(metric)


def _from_run(run: RunRecord, *methods: str) -> Iterator[_Summarised]:
    _check_methods(run.info, methods)
    return ((each, run.experiment.summary) for each in run.values() if each.method in methods)


def _from_folder(folder: str | Path, *methods: str) -> Iterator[_Summarised]:
    path = store_in(folder)
    try:
        info = json.loads(path.with_name("run.json").read_text(encoding="utf-8"))
        numbers = {name: [""] for name in ("reps", "failures")}
        results = pd.read_csv(
            path.with_name("results.csv"),
            keep_default_na=False,
            na_values=numbers,
            converters={"estimate": lambda text: float(text or "nan")},
        )
        _check_methods(info, methods)
    except InputError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{folder} holds no finished run ({messages.cause(error)}); mcq run completes it"
        ) from error
    with open_store(path) as store:
        for place in tabled(store, info, results):
            if place.candidates[0].method not in methods:
                continue
            if (entry := behind(store, place)) is None:
                raise InputError(
                    f"{folder} holds several versions of {place.candidates[0].method}, and its "
                    "table does not tell which it shows; pass the result of mcq.run to mcq.compare"
                )
            values = store.values(entry, place.reps)
            yield values, summaries_of(values, place.rows, info.get("summary", "mean"))


def _check_methods(info: Mapping[str, Any], methods: tuple[str, ...]) -> None:
    for name in methods:
        if name not in info["options"]["methods"]:
            raise messages.unknown("method of this run", name, info["options"]["methods"])


def _paired(
    first: Values, second: Values, metric: str, summary: str, ratio: bool
) -> dict[str, Any]:
    _, left, right = np.intersect1d(first.replications, second.replications, return_indices=True)
    x, y = (
        np.asarray(each.metrics[metric])[at] if _is_scalar(each, metric) else at * math.nan
        for each, at in ((first, left), (second, right))
    )
    kept = ~(np.isnan(x) | np.isnan(y))
    x, y = x[kept], y[kept]
    a, b = float(estimate(x, summary)[0]), float(estimate(y, summary)[0])
    error = _error(x, y, summary, (1.0, 1.0), np.subtract)
    ratios = {}
    if ratio:
        slopes = (1 / b, a / b**2) if b else (math.nan, math.nan)
        ratios["ratio"] = a / b if b else math.nan
        ratios["ratio_se"] = _error(x, y, summary, slopes, np.divide) if b else math.nan
    attempts = max(len(each.replications) + len(each.failures) for each in (first, second))
    return {
        "summary": summary,
        "a": a,
        "b": b,
        "difference": a - b,
        "se": error,
        "z": (a - b) / error if error > 0 else math.nan,
        **ratios,
        "pairs": len(x),
        "dropped": attempts - len(x),
    }


def _is_scalar(values: Values, metric: str) -> bool:
    return isinstance(values.metrics.get(metric), np.ndarray)


def _error(
    x: np.ndarray,
    y: np.ndarray,
    summary: str,
    slopes: tuple[float, float],
    contrast: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> float:
    """Of a ``contrast`` that rises with one summary and falls with the other at ``slopes``."""
    if len(x) < 2:
        return math.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        first, second = influence(x, summary), influence(y, summary)
        if first is not None and second is not None:
            return float(estimate(slopes[0] * first - slopes[1] * second, "mean")[1])
        rng, contrasts = np.random.default_rng(0), []
        step = max(_BLOCK // len(x), 1)
        for done in range(0, _RESAMPLES, step):
            at = rng.integers(len(x), size=(min(step, _RESAMPLES - done), len(x)))
            contrasts.append(contrast(_by_row(x[at], summary), _by_row(y[at], summary)))
        return float(np.concatenate(contrasts).std(ddof=1))


def _by_row(draws: np.ndarray, summary: str) -> np.ndarray:
    if summary == "sd":
        return draws.std(axis=1, ddof=1)
    if summary == "median":
        return np.median(draws, axis=1)
    return np.quantile(draws, float(summary[1:]), axis=1)
