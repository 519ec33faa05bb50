"""Arrange results in rows, columns and panels, whatever format they will be printed in."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import pandas as pd

from mcq.harness.define.layout import Layout
from mcq.harness.summarise.published import AGREEMENT_LIMIT, printed_decimals, read_published
from mcq.harness.summarise.results import RunRecord, key_columns
from mcq.reports.text import label, number

Key = tuple[str, ...]

DISAGREES, HAS_FAILURES = "*", "!"
PAPER = "paper"


@dataclass(frozen=True)
class Entry:
    """One line of a table's cell: a number, then its error or its z with any marks."""

    value: str = ""
    aside: str = ""
    z: float = math.nan


@dataclass(frozen=True)
class Line:
    """A printed line: its row labels, and an entry for each column."""

    stub: Key
    entries: list[Entry]
    opens_group: bool
    is_paper: bool = False


@dataclass(frozen=True)
class Panel:
    """A rectangular part of a table. ``ours`` and ``paper`` are keyed on (row, column)."""

    title: str
    layout: Layout
    rows: list[Key]
    columns: list[Key]
    ours: dict[tuple[Key, Key], Entry]
    paper: dict[tuple[Key, Key], Entry]

    @property
    def stub_names(self) -> Key:
        return (*map(label, self.layout.rows), *([""] if self.paper else [])) or ("",)

    def headings(self) -> list[list[tuple[str, int]]]:
        """For each level of the columns, its headings and how many columns each spans."""
        levels = [
            [
                (heading(name, prefix[-1]), len(group))
                for prefix, group in _groups(self.columns, depth + 1)
            ]
            for depth, name in enumerate(self.layout.columns)
        ]
        return levels or [[("estimate", 1)]]

    def lines(self, repeat_labels: bool = False) -> Iterator[Line]:
        """Our line for each row, with the paper's under it where there is one."""
        above: Key = ()
        for row in self.rows:
            stub = tuple(
                text if repeat_labels or row[: i + 1] != above[: i + 1] else ""
                for i, text in enumerate(row)
            )
            stub += ("",) * (len(self.stub_names) - len(stub))
            opens_group = len(row) > 1 and bool(above) and row[0] != above[0]
            yield Line(stub, self._entries(self.ours, row), opens_group)
            if any((row, column) in self.paper for column in self.columns):
                stub = ("",) * len(row) + (PAPER,)
                yield Line(stub, self._entries(self.paper, row), False, is_paper=True)
            above = row

    def wrap(self, fits: Callable[["Panel"], bool], depth: int = 1) -> list["Panel"]:
        """Split the columns into blocks that fit, keeping the outer groups whole if possible."""
        if len(self.columns) == 1 or fits(self):
            return [self]
        blocks: list[Panel] = []
        can_extend = False
        for _, group in _groups(self.columns, depth):
            if can_extend and fits(wider := replace(self, columns=blocks[-1].columns + group)):
                blocks[-1] = wider
            else:
                parts = replace(self, columns=group).wrap(fits, depth + 1)
                blocks += parts
                can_extend = len(parts) == 1
        return blocks

    def _entries(self, source: dict[tuple[Key, Key], Entry], row: Key) -> list[Entry]:
        return [source.get((row, column), Entry()) for column in self.columns]


def resolve_layout(run: RunRecord) -> Layout:
    """The experiment's layout fitted to this run: every key that varies has a place."""
    results, declared = run.results, run.experiment.layout or Layout()
    keys = key_columns(results)
    panels, rows, columns = (
        [name for name in part if name in keys]
        for part in (declared.panels, declared.rows, declared.columns)
    )
    for name in keys:
        if name in panels + rows + columns:
            continue
        varies = results[name].map(label).nunique() > 1
        if name == "method" or (name == "metric" and varies):
            columns.append(name)
        elif varies:
            rows.append(name)
    decimals = printed_decimals(read_published(run.experiment.published))
    digits = {}
    for metric, part in results.groupby("metric", sort=False):
        chosen = declared.digits_for(metric)
        digits[metric] = chosen if chosen is not None else decimals.get(metric) or _digits(part)
    return Layout(tuple(rows), tuple(columns), tuple(panels), digits)


def arrange(results: pd.DataFrame, layout: Layout) -> list[Panel]:
    """The panels of a table, given a resolved layout."""
    parts: dict[Key, list[dict[str, Any]]] = {}
    for record in results.to_dict("records"):
        parts.setdefault(_key(record, layout.panels), []).append(record)
    return [_panel(key, parts[key], layout) for key in nested_order(parts)]


def constants(results: pd.DataFrame, layout: Layout) -> list[str]:
    """The keys that have one value throughout, and so no place in a resolved layout."""
    placed = layout.panels + layout.rows + layout.columns
    return [
        f"{label(name)} = {text}"
        for name in key_columns(results)
        if name not in placed and len(results) and (text := label(results[name].iloc[0]))
    ]


def heading(name: str, text: str) -> str:
    return text if name in ("method", "metric") or not text else f"{label(name)} = {text}"


def nested_order(keys: Iterable[Key]) -> list[Key]:
    """The distinct keys in order of first appearance, with those that start alike together."""
    distinct = list(dict.fromkeys(keys))
    rank: dict[Key, int] = {}
    for key in distinct:
        for depth in range(len(key)):
            rank.setdefault(key[: depth + 1], len(rank))
    return sorted(distinct, key=lambda key: [rank[key[: i + 1]] for i in range(len(key))])


def _panel(key: Key, records: list[dict[str, Any]], layout: Layout) -> Panel:
    ours, paper = {}, {}
    for record in records:
        place = _key(record, layout.rows), _key(record, layout.columns)
        digits = layout.digits_for(record["metric"]) or 0
        ours[place] = _our_entry(record, digits)
        if not math.isnan(record["published"]):
            paper[place] = _paper_entry(record, digits)
    title = ", ".join(filter(None, map(heading, layout.panels, key)))
    rows, columns = (nested_order(place[side] for place in ours) for side in (0, 1))
    return Panel(title, layout, rows, columns, ours, paper)


def _our_entry(record: dict[str, Any], digits: int) -> Entry:
    error = record["mc_se"]
    # An error too small for the estimate's decimals gets one more, so as not to read as zero.
    shown = number(error, digits + (0 < error < 0.5 * 10.0**-digits))
    aside = (f"({shown})" if shown else "") + (HAS_FAILURES if record["failures"] else "")
    return Entry(number(record["estimate"], digits) or "n/a", aside, record["z"])


def _paper_entry(record: dict[str, Any], digits: int) -> Entry:
    z = record["z"]
    aside = "" if math.isnan(z) else f"[{z:+z.1f}]" + DISAGREES * (abs(z) > AGREEMENT_LIMIT)
    return Entry(number(record["published"], digits), aside, z)


def _digits(results: pd.DataFrame) -> int:
    """Decimals for three significant figures in a typical estimate."""
    sizes = [abs(value) for value in results["estimate"] if 0 < abs(value) < math.inf]
    if not sizes:
        return 2
    return min(max(2 - math.floor(math.log10(sorted(sizes)[len(sizes) // 2])), 0), 10)


def _key(record: dict[str, Any], names: Sequence[str]) -> Key:
    return tuple(label(record[name]) for name in names)


def _groups(keys: list[Key], depth: int) -> list[tuple[Key, list[Key]]]:
    return [(prefix, list(group)) for prefix, group in groupby(keys, lambda key: key[:depth])]
