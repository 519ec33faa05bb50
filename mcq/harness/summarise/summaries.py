"""Turn the stream of stored replications into the rows of ``results.csv``."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mcq.errors import InputError
from mcq.harness.define.summary_names import Summary, summary_for
from mcq.harness.store.records import Values
from mcq.harness.summarise.estimates import estimate
from mcq.harness.summarise.published import join_published, match_key, read_published
from mcq.harness.summarise.results import VALUE_COLUMNS, RunRecord

if TYPE_CHECKING:
    from mcq.harness.define.definitions import Experiment

_MEASURED = ["estimate", "mc_se", "reps", "failures"]
_UNKNOWN_METRIC = "value"


def summarise(
    experiment: Experiment, axes: Sequence[str], values: Iterable[Values]
) -> pd.DataFrame:
    """The results of a run, holding one cell and method's replications in memory at a time."""
    tally = _Tally()
    stream = tally.watch(values)
    if experiment.summarize is None:
        rows = _rows(stream, experiment.summary, _expected_metrics(experiment))
        results = pd.DataFrame(rows, columns=[*axes, "method", "metric", *_MEASURED])
    else:
        results = _tidy(experiment.summarize(stream), experiment.name)
        deque(stream, maxlen=0)  # the tally needs whatever the custom summary left unread
    results = join_published(results, experiment, tally.comparable(results))
    results.attrs["incidents"] = tally.incidents()
    return results


def summarize_cells(values: Iterable[Values], summary: Summary = "mean") -> pd.DataFrame:
    """The default rows, one per cell, method and scalar metric, for a custom ``summarize``.

    ``summary`` is as in ``mcq.experiment``; in a dict by metric, the mean is the default.
    A replication whose metric is NaN does not count towards ``reps``.
    """
    return pd.DataFrame(_rows(values, summary, [_UNKNOWN_METRIC]))


def incidents(run: RunRecord) -> dict[str, Any]:
    """A run's counts of failures and warnings. The store is read again only if need be."""
    if "incidents" in run.results.attrs:
        return run.results.attrs["incidents"]
    tally = _Tally()
    deque(tally.watch(run.values()), maxlen=0)
    return tally.incidents()


def _rows(
    values: Iterable[Values], summary: Summary, expected: Sequence[str]
) -> list[dict[str, Any]]:
    groups = []
    for group in values:
        measured = {
            metric: _measure(draws, summary, metric)
            for metric, draws in group.metrics.items()
            if isinstance(draws, np.ndarray) and draws.ndim == 1
        }
        keys = {**group.cell, "method": group.method}
        groups.append((keys, measured if len(group.replications) else None, len(group.failures)))

    # A method that never succeeded in a cell named no metrics there, so it borrows the names.
    by_method: dict[str, dict[str, Any]] = {}
    for keys, found, _ in groups:
        by_method.setdefault(keys["method"], {}).update(found or {})
    overall = dict.fromkeys(metric for metrics in by_method.values() for metric in metrics)
    blank = {"estimate": np.nan, "mc_se": np.nan, "reps": 0}
    rows = []
    for keys, found, failures in groups:
        if found is None:
            found = dict.fromkeys(by_method[keys["method"]] or overall or expected, blank)
        rows += [
            {**keys, "metric": name, **row, "failures": failures} for name, row in found.items()
        ]
    return rows


def _measure(draws: np.ndarray, summary: Summary, metric: str) -> dict[str, Any]:
    draws = draws[~np.isnan(draws)].astype(float)
    value, error = estimate(draws, summary_for(summary, metric))
    return {"estimate": float(value), "mc_se": float(error), "reps": len(draws)}


def _expected_metrics(experiment: Experiment) -> list[str]:
    """Names for the rows of a run in which nothing succeeded."""
    published = [row["metric"] for row in read_published(experiment.published)]
    return list(dict.fromkeys(published or [_UNKNOWN_METRIC]))


def _tidy(frame: Any, name: str) -> pd.DataFrame:
    """Check a custom summary, and give it the columns of the default one."""
    if not isinstance(frame, pd.DataFrame) or not {"method", "metric", "estimate"} <= set(frame):
        raise InputError(
            f"The summarize of {name} must return a DataFrame with the columns "
            "method, metric and estimate."
        )
    own = [column for column in frame if column not in (*VALUE_COLUMNS, "method", "metric")]
    keys = [*own, "method", "metric"]
    if frame[keys].astype(str).duplicated().any():
        raise InputError(f"The summarize of {name} gave two rows for one {', '.join(keys)}.")
    tidy = frame.reindex(columns=keys + _MEASURED).reset_index(drop=True)
    tidy["failures"] = tidy["failures"].fillna(0)
    try:
        tidy = tidy.astype(dict.fromkeys(_MEASURED, float)).astype({"failures": int})
    except (TypeError, ValueError) as error:
        raise InputError(f"The summarize of {name} must give numbers: {error}") from error
    return tidy.astype({"reps": int}) if tidy["reps"].notna().all() else tidy


class _Tally:
    """What must be known of the values besides their summary, noted as they stream past."""

    def __init__(self) -> None:
        self.attempts = 0
        self.failures: Counter[str] = Counter()
        self.warnings: Counter[str] = Counter()
        self.methods: set[str] = set()
        self.altered: list[dict[str, Any]] = []

    def watch(self, values: Iterable[Values]) -> Iterator[Values]:
        for group in values:
            self.attempts += len(group.replications) + len(group.failures)
            self.failures[group.method] += len(group.failures)
            self.warnings.update(group.warnings)
            self.methods.add(group.method)
            if not group.own_design:
                self.altered.append({**group.cell, "method": group.method})
            yield group

    def incidents(self) -> dict[str, Any]:
        return {
            "attempts": self.attempts,
            "failures": self.failures.total(),
            "failures_by_method": dict(+self.failures),
            "warnings": self.warnings.total(),
            "warnings_by_kind": dict(self.warnings),
        }

    def comparable(self, results: pd.DataFrame) -> list[bool]:
        """For each row, whether nothing it may draw on lies outside the experiment's own design.

        A row draws on all the values of an axis that it leaves blank, and on all the methods
        if its own is not one of them.
        """
        if not self.altered:
            return [True] * len(results)
        names = [name for name in self.altered[0] if name in results]
        altered: dict[tuple[str, ...], set[tuple[str, ...]]] = {}
        flags = []
        for row in results[names].to_dict("records"):
            if row["method"] not in self.methods:
                row["method"] = None
            given = tuple(name for name in names if match_key(row[name]))
            if given not in altered:
                altered[given] = {_key(cell, given) for cell in self.altered}
            flags.append(_key(row, given) not in altered[given])
        return flags


def _key(row: Mapping[str, Any], names: Sequence[str]) -> tuple[str, ...]:
    return tuple(match_key(row.get(name)) for name in names)
