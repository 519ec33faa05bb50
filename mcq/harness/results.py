"""What a run hands to the summaries and the reports."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcq.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from mcq.harness.definitions import Experiment

# The columns of results.csv that follow the keys (the design axes, method and metric).
VALUE_COLUMNS = ("estimate", "mc_se", "reps", "failures", "published", "z")


@dataclass(frozen=True)
class Layout:
    """Where each design axis, ``"method"`` and ``"metric"`` goes in an experiment's table.

    Names that a run lacks are ignored, and those it adds find a place of their own.

    Parameters
    ----------
    rows, columns
        Names from the outermost to the innermost.
    panels
        Names that split the table into parts, one under another.
    digits
        Decimals to print, or a dict of them by metric. By default, as many as the paper prints.
    """

    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    panels: tuple[str, ...] = ()
    digits: int | Mapping[str, int] | None = None

    def __post_init__(self) -> None:
        for part in ("rows", "columns", "panels"):
            given = getattr(self, part)
            object.__setattr__(self, part, (given,) if isinstance(given, str) else tuple(given))
        names = self.panels + self.rows + self.columns
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"A layout can place {name!r} only once.")
        counts = self.digits.values() if isinstance(self.digits, Mapping) else [self.digits]
        if any(n is not None and not (isinstance(n, int) and n >= 0) for n in counts):
            raise InputError(f"A layout's digits are whole numbers from 0, not {self.digits!r}.")

    def digits_for(self, metric: str) -> int | None:
        """The decimals declared for a metric, if any."""
        return self.digits.get(metric) if isinstance(self.digits, Mapping) else self.digits


@dataclass
class Values:
    """Every replication of one method in one cell.

    Attributes
    ----------
    metrics
        By name, over the successful replications: a float array for a scalar metric, and a list
        of arrays, Series or DataFrames for any other.
    replications
        The numbers of the successful replications.
    failures
        The error of each failed replication, by its number.
    warnings
        How often each warning was raised.
    own_design
        Whether the cell is the experiment's own, so that published values apply to it.
    """

    cell: dict[str, Any]
    method: str
    metrics: dict[str, np.ndarray | list[Any]]
    replications: np.ndarray
    failures: dict[int, str] = field(default_factory=dict)
    warnings: dict[str, int] = field(default_factory=dict)
    own_design: bool = True


@dataclass(repr=False)
class Run:
    """A finished run. It prints as its table.

    Attributes
    ----------
    axes
        The names of the design axes, in order.
    results
        The contents of ``results.csv``.
    values
        Call it for a fresh iterator over the raw replications.
    info
        The seed, versions, hardware and time, for ``run.json``.
    folder
        Where the run's files are.
    """

    experiment: Experiment
    axes: tuple[str, ...]
    results: pd.DataFrame
    values: Callable[[], Iterator[Values]]
    info: dict[str, Any]
    folder: Path

    def __repr__(self) -> str:
        # Looked up when printed: the harness itself must not depend on the reports.
        return import_module("mcq.reports.tables").terminal(self)


def key_columns(results: pd.DataFrame) -> list[str]:
    """The columns that identify a row of results, ``method`` and ``metric`` included."""
    return [name for name in results.columns if name not in VALUE_COLUMNS]
