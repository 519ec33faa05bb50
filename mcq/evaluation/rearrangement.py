"""Putting crossed quantile forecasts in order."""

from dataclasses import dataclass
from typing import Generic, TypeVar, overload

import numpy as np
import pandas as pd

from mcq.arrays import Floats, Ints, Matrix, Vector
from mcq.evaluation.pairing import level_labels, quantile_table
from mcq.models.base.checks import as_floats
from mcq.models.base.estimator import Labelled, Unlabelled

Table = TypeVar("Table", bound=Floats | Labelled)
Frame = TypeVar("Frame", bound=Labelled)


@dataclass(frozen=True, eq=False)
class Rearrangement(Generic[Table]):
    """The ordered ``values``, the ``raw`` ones, and each row's number of ``crossings``.

    A crossing is a quantile that lies below the one at the next lower level.
    """

    values: Table
    raw: Table
    crossings: int | Ints | pd.Series

    @property
    def n_crossed(self) -> int:
        """How many rows had a crossing."""
        return int(np.count_nonzero(self.crossings))


@overload
def rearrange(values: Unlabelled, quantiles: Vector | None = None) -> Rearrangement[Floats]: ...
@overload
def rearrange(values: Frame, quantiles: Vector | None = None) -> Rearrangement[Frame]: ...
def rearrange(values: Matrix, quantiles: Vector | None = None) -> Rearrangement:
    """Sort each row so that it rises with the level.

    ``quantiles`` defaults to the pandas labels if those are levels; otherwise the columns are
    taken to be in rising order. Chernozhukov, Fernandez-Val and Galichon (2010).
    """
    labelled = level_labels(values) is not None
    if quantiles is None and not labelled:
        width = np.atleast_1d(as_floats(values, "values")).shape[-1]
        quantiles = (np.arange(width) + 0.5) / width
    levels, raw = quantile_table(values, quantiles, "values")
    order, raw = levels.argsort(), raw.copy()
    crossings = (np.diff(raw[..., order]) < 0).sum(axis=-1)
    ordered = np.sort(raw)[..., order.argsort()]
    if not isinstance(values, pd.Series | pd.DataFrame):
        return Rearrangement(ordered, raw, crossings)
    labels = levels if labelled else values.axes[-1]
    if raw.ndim == 1:
        return Rearrangement(pd.Series(ordered, labels), pd.Series(raw, labels), crossings)
    return Rearrangement(
        pd.DataFrame(ordered, values.index, labels),
        pd.DataFrame(raw, values.index, labels),
        pd.Series(crossings, values.index, name="crossings"),
    )
