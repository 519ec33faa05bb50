"""Traces the rows of a finished table back to the stored series that gave them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mcq.harness.define.summary_names import NAMED_SUMMARIES, Summary, summary_for
from mcq.harness.plan.parts import Entry
from mcq.harness.store.catalogue import catalogue
from mcq.harness.store.database import Store
from mcq.harness.store.records import Values
from mcq.harness.summarise.estimates import estimate
from mcq.harness.summarise.published import match_key

if TYPE_CHECKING:
    import pandas as pd


class Tabled(NamedTuple):
    """The stored series that may lie behind some rows of a table, the newest first."""

    candidates: list[Entry]
    rows: list[dict[str, Any]]
    reps: int


def tabled(store: Store, info: Mapping[str, Any], results: pd.DataFrame) -> list[Tabled]:
    """For each cell and method of one run, what the store holds. It may hold other runs too."""
    options, shown_keys = info["options"], store.history.shown()
    listed = [
        each
        for each in catalogue(store)
        if (each.experiment, each.seed, each.dgp)
        == (info["experiment"], info["seed"], options["dgp"])
        and each.method in options["methods"]
        and (not shown_keys or each.key in shown_keys)
    ]
    columns = set(results.columns)
    designs = [set(each.cell) for each in listed]
    axes = max(designs, key=lambda names: (len(names & columns), -len(names)), default=set())
    shown = [name for name in results.columns if name in axes]
    rows: dict[tuple[str, ...], list[dict[str, Any]]] = {}
    for row in results.to_dict("records"):
        rows.setdefault(tuple(_text(row[name]) for name in shown), []).append(row)
    order = {place: position for position, place in enumerate(rows)}
    found: dict[tuple[int, str, str], Tabled] = {}
    for each in listed:
        place = tuple(_text(each.cell.get(name)) for name in shown)
        if set(each.cell) != axes or place not in rows:
            continue
        own = [row for row in rows[place] if _text(row["method"]) == _text(each.method)]
        counts = [row["reps"] + row["failures"] for row in own if row["reps"] >= 0]
        reps = min(int(max(counts, default=info["reps"])), info["reps"])
        cell = {name: each.cell[name] for name in (*shown, *sorted(axes - columns))}
        slot = found.setdefault((order[place], repr(cell), each.method), Tabled([], own, reps))
        slot.candidates.insert(0, Entry(cell, each.method, each.key, own_design=True))
    return [found[slot] for slot in sorted(found, key=lambda slot: slot[0])]


def behind(store: Store, place: Tabled) -> Entry | None:
    """The series that gave these rows; of several versions, the one that reproduces them."""
    if len(place.candidates) == 1:
        return place.candidates[0]
    for entry in place.candidates:
        values = store.values(entry, place.reps)
        known = [row for row in place.rows if not math.isnan(row["estimate"])]
        if known and len(summaries_of(values, known)) == len(known):
            return entry
        if place.rows and not known and len(values.failures) == place.reps:
            return entry
    return None


def summaries_of(
    values: Values, rows: list[dict[str, Any]], declared: Summary = "mean"
) -> dict[str, str]:
    """By metric, the summary of these values that gives its row's estimate, if one does."""
    found = {}
    estimates = {_text(row["metric"]): row["estimate"] for row in rows}
    for metric, draws in values.metrics.items():
        if isinstance(draws, np.ndarray) and _text(metric) in estimates:
            for kind in (summary_for(declared, metric), *NAMED_SUMMARIES):
                value = estimate(draws[~np.isnan(draws)], kind)[0]
                if math.isclose(value, estimates[_text(metric)], rel_tol=1e-12):
                    found[metric] = kind
                    break
    return found


def _text(value: Any) -> str:
    """Alike for a value in the store, in a run's results, and read back from results.csv."""
    text = str(tuple(value)) if isinstance(value, list | tuple) else value
    return match_key(text.removeprefix("'") if isinstance(text, str) else text)
