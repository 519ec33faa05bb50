"""The table that every ``summary()`` returns."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from mcq.arrays import Floats
from mcq.models.base.checks import check_level


class NotedTable(pd.DataFrame):
    """A table that prints ``attrs["note"]`` below it, to say why some cells are blank."""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.attrs.get('note', '')}"

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        return table and f"{table}<p>{escape(self.attrs.get('note', ''))}</p>"


def normal_reach(level: Any) -> float:
    return float(ndtri(0.5 + check_level(level) / 2))


def coefficient_table(estimate: Floats, error: Floats, reach: float, names: Any) -> pd.DataFrame:
    """Limits lie ``reach`` standard errors either side. An error of zero has no z."""
    z = estimate / np.where(error > 0, error, np.nan)
    limits = estimate - reach * error, estimate + reach * error
    columns = ["estimate", "std_error", "z", "pvalue", "lower", "upper"]
    table = np.column_stack([estimate, error, z, 2 * ndtr(-abs(z)), *limits])
    return pd.DataFrame(table, index=names, columns=columns)
