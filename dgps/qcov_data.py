"""The real data of Section 6 of Chavez-Lopez and Lee (2025).

In these samples ``X`` and ``y`` share one calendar, as ``mcq.backtest`` expects.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import mcq

if TYPE_CHECKING:
    import pandas as pd

# FRED-MD's groups 5 (money and credit), 6 (interest and exchange rates) and 8 (stock market).
MONEY_AND_CREDIT = [
    *("M1SL", "M2SL", "M2REAL", "BOGMBASE", "TOTRESNS", "NONBORRES", "BUSLOANS", "REALLN"),
    *("NONREVSL", "CONSPI", "DTCOLNVHFNM", "DTCTHFNM", "INVEST"),
]
RATES = ["FEDFUNDS", "CP3Mx", "TB3MS", "TB6MS", "GS1", "GS5", "GS10", "AAA", "BAA"]
SPREADS = ["COMPAPFFx", "TB3SMFFM", "TB6SMFFM", "T1YFFM", "T5YFFM", "T10YFFM", "AAAFFM", "BAAFFM"]
CURRENCIES = ["EXSZUSx", "EXJPUSx", "EXUSUKx", "EXCAUSx"]
STOCKS = ["S&P 500", "S&P div yield", "S&P PE ratio", "VIXCLSx"]
FINANCIAL = [*MONEY_AND_CREDIT, *RATES, *SPREADS, "TWEXAFEGSMTHx", *CURRENCIES, *STOCKS]
RISK_MEASURES = [*SPREADS, *CURRENCIES, *STOCKS]


def _files(keys: tuple[str, ...], /, data: mcq.Data, panel_file: str = "") -> list[Path]:
    own = [Path(panel_file).expanduser()] if panel_file else []
    return [*(mcq.data_file(key, data.folder) for key in keys), *own]


def _read(reader: Callable[..., pd.DataFrame], path: Path, **options: bool) -> pd.DataFrame:
    """Every cell of a table reads the same files, so each is parsed once until it changes."""
    return _parsed(reader, path, hash(path.read_bytes()), **options).copy()


@lru_cache(maxsize=8)
def _parsed(
    reader: Callable[..., pd.DataFrame], path: Path, _contents: int, **options: bool
) -> pd.DataFrame:
    return reader(path, **options)


def _monthly_panel(
    data: mcq.Data, panel_file: str, stand_in: list[str], start: str, end: str
) -> pd.DataFrame:
    """The user's file, averaged by month and otherwise as it is, or else the stand-in."""
    if panel_file:
        given = _read(mcq.read_panel, Path(panel_file).expanduser())
        panel = mcq.to_frequency(given, "monthly")
    else:
        panel = _read(mcq.read_fred, mcq.data_file("fred-md-2025", data.folder))[stand_in]
    span = panel.loc[start:end]
    if span.empty or (f"{span.index[0]:%Y-%m}", f"{span.index[-1]:%Y-%m}") != (start, end):
        raise mcq.InputError(
            f"The panel must cover {start} to {end}, but it runs from "
            f"{panel.index[0]:%Y-%m} to {panel.index[-1]:%Y-%m}."
        )
    # FRED-MD has no commercial paper rate for April 2020, which costs two monthly changes.
    return mcq.balance(panel, start, end, carry=2)


@mcq.dgp("qcov.industrial_production", files=partial(_files, ("fred-md-2025", "nfci")))
def industrial_production(data: mcq.Data, horizon: int = 3, panel_file: str = "") -> mcq.Sample:
    """Growth of US industrial production over ``horizon`` months, a financial panel, the NFCI."""
    panel = _monthly_panel(data, panel_file, FINANCIAL, "2007-06", "2023-12")
    levels = _read(mcq.read_fred, mcq.data_file("fred-md-2025", data.folder), transform=False)
    growth = 100 * np.log(levels["INDPRO"]).diff(horizon)
    weekly = _read(mcq.read_panel, mcq.data_file("nfci", data.folder))
    indexes = mcq.to_frequency(weekly, "monthly").reindex(panel.index)
    return mcq.Sample(panel, growth.reindex(panel.index), indexes=indexes)


@mcq.dgp("qcov.gdp", files=partial(_files, ("fred-md-2025", "fred-qd", "cfnai")))
def gdp(data: mcq.Data, panel_file: str = "") -> mcq.Sample:
    """Four-quarter growth of US real GDP, with risk measures by quarter and by month, and CFNAI."""
    monthly = _monthly_panel(data, panel_file, RISK_MEASURES, "1971-01", "2011-12")
    quarterly = mcq.to_frequency(monthly, "quarterly")
    levels = _read(mcq.read_fred, mcq.data_file("fred-qd", data.folder), transform=False)
    growth = 100 * np.log(levels["GDPC1"]).diff(4).reindex(quarterly.index)
    activity = _read(mcq.read_panel, mcq.data_file("cfnai", data.folder))
    # Forecasts are made at the end of a quarter, so each of its months can carry its growth.
    subperiods = mcq.stack_subperiods(monthly.assign(growth=np.repeat(growth.to_numpy(), 3)), 3)
    return mcq.Sample(
        quarterly.assign(growth=growth),
        growth,
        subperiods=subperiods.set_axis(quarterly.index),
        indexes=mcq.to_frequency(activity, "quarterly").reindex(quarterly.index),
    )


@mcq.dgp("qcov.climate", files=partial(_files, ("co2", "gistemp")))
def climate(data: mcq.Data, target: str = "index") -> mcq.Sample:
    """The global temperature ``index``, or its ``difference``, and growth in countries' CO2."""
    if target not in ("index", "difference"):
        raise mcq.InputError(f"target must be 'index' or 'difference', not {target!r}.")
    growth = _read(_emissions_growth, mcq.data_file("co2", data.folder))
    index = _read(mcq.read_panel, mcq.data_file("gistemp", data.folder))["J-D"]
    temperature = (index if target == "index" else index.diff()).reindex(growth.index)
    return mcq.Sample(growth.assign(temperature=temperature), temperature)


def _emissions_growth(path: Path) -> pd.DataFrame:
    """Log changes, 1930-2021, for the countries whose emissions are positive throughout."""
    import pandas as pd

    rows = pd.read_csv(path)
    # Regions have no code, and the world's code is not a country's.
    rows = rows[rows["Code"].notna() & (rows["Code"] != "OWID_WRL")]
    levels = rows.pivot(index="Year", columns="Entity", values=rows.columns[3])
    levels = levels.reindex(range(1929, 2022)).rename_axis(columns=None)
    growth = np.log(levels.loc[:, (levels > 0).all()]).diff().iloc[1:]
    return growth.set_axis(pd.to_datetime(growth.index.astype(str), format="%Y"))
