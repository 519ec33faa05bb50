"""What the store takes in and hands out."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

# How stored failures start. An exception's starts with its type, so it cannot pass for these.
DGP_FAILED, CRASHED = "the DGP failed: ", "crashed: "
_TIMED_OUT = re.compile(rf"(?:{DGP_FAILED})?timed out after (\S+) s")


class Outcome(NamedTuple):
    """One replication of one series. ``names`` belong to ``scalars``; ``arrays`` is encoded."""

    names: tuple[str, ...] = ()
    scalars: tuple[float, ...] = ()
    arrays: bytes | None = None
    failure: str | None = None
    warnings: tuple[str, ...] = ()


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


def is_crash(failure: str | None) -> bool:
    return (failure or "").removeprefix(DGP_FAILED).startswith(CRASHED)


def time_limit(failure: str | None) -> float | None:
    """The limit that a call outlasted, if that is why it failed."""
    match = _TIMED_OUT.match(failure) if failure else None
    return float(match[1]) if match else None
