"""What a run hands to the summaries and the reports."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from mcq.harness.define.definitions import Experiment
    from mcq.harness.store.records import Values

# The columns of results.csv that follow the keys (the design axes, method and metric).
VALUE_COLUMNS = ("estimate", "mc_se", "reps", "failures", "published", "z")


@dataclass(repr=False)
class RunRecord:
    """A finished run; ``mcq.Run`` describes the fields."""

    experiment: Experiment
    axes: tuple[str, ...]
    results: pd.DataFrame
    values: Callable[[], Iterator[Values]]
    info: dict[str, Any]
    folder: Path


@dataclass(repr=False)
class Notice:
    """The outcome of a dry run, a shard or ``all``. It prints as its text."""

    text: str
    results: pd.DataFrame
    info: dict[str, Any]
    folder: Path

    def __repr__(self) -> str:
        return self.text


def key_columns(results: pd.DataFrame) -> list[str]:
    """The columns that identify a row of results, ``method`` and ``metric`` included."""
    return [name for name in results.columns if name not in VALUE_COLUMNS]
