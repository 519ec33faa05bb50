"""The UK panel of Phella (2024), Section 4, or a stand-in for it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import mcq

if TYPE_CHECKING:
    import pandas as pd

STAND_IN = "UK-MD stand-in"


def source(data: mcq.Data, panel: str = STAND_IN) -> Path:
    return mcq.data_file("uk-md", data.folder) if panel == STAND_IN else Path(panel).expanduser()


@mcq.dgp("qar.uk", files=source)
def uk(
    data: mcq.Data,
    panel: str = STAND_IN,
    growth: str = "GDP",
    inflation: str = "CPI",
    start: str = "1991-04",
    end: str = "2018-06",
) -> mcq.Sample:
    """A stationary quarterly panel, two of whose columns are annual growth and inflation."""
    path = source(data, panel)
    if panel == STAND_IN:
        X = _stand_in(path).loc[start:end].dropna(axis="columns")
    else:
        X = mcq.balance(mcq.read_panel(path), start, end)
    columns = {"growth": growth, "inflation": inflation}
    for role, name in columns.items():
        if name not in X:
            raise mcq.InputError(
                f"The panel has no column {name!r} that is complete from {start} to {end}. "
                f"Name the {role} rate with --set {role}=COLUMN, or set start and end."
            )
    return mcq.Sample(X, targets=X[list(columns.values())].set_axis(list(columns), axis="columns"))


def _stand_in(path: Path) -> pd.DataFrame:
    """UK-MD as quarterly means. It has no GDP, so industrial production takes that place."""
    monthly = mcq.read_fred(path, transform=False)
    levels = mcq.to_frequency(monthly, "quarterly")
    annual = 100 * np.log(levels[["IOP_PROD", "CPI_ALL"]]).diff(4)
    annual.columns = ["GDP", "CPI"]
    return annual.join(mcq.apply_codes(levels, monthly.attrs["codes"]))
