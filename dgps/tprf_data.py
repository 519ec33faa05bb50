"""The data of Kelly and Pruitt's (2015) applications. Row t of X is dated one period before y."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import mcq

if TYPE_CHECKING:
    import pandas as pd

TARGETS = {
    "GDP": "GDP251",
    "Consumption": "GDP252",
    "Investment": "GDP256",
    "Exports": "GDP263",
    "Imports": "GDP264",
    "Industrial Production": "IPS10",
    "Capacity Utilization": "UTL11",
    "Total Hours": "LBMNU",
    "Total Employment": "CES002",
    "Average Hours": "CES151",
    "Housing Starts": "HSFR",
    "GDP Inflation": "GDP272A",
    "PCE Inflation": "GDP273A",
}
# Nonborrowed reserves turn negative in 2008, and their code takes a logarithm.
UNUSABLE = "FMRNBA"
# The stacked tables of French's files, counted from 0.
MONTHLY_RETURNS, FIRMS, AVERAGE_CAP = 0, 4, 5


def _workbook_file(data: mcq.Data) -> list[Path]:
    return [mcq.data_file("stock-watson", data.folder)]


def _portfolio_files(data: mcq.Data) -> list[Path]:
    return [mcq.data_file(key, data.folder) for key in ("french", "french-ex-dividends")]


@mcq.dgp("tprf.stock_watson", files=_workbook_file)
def stock_watson(data: mcq.Data, target: str, lags: int = 4, last: int = 2009) -> mcq.Sample:
    """Stock and Watson's quarterly panel, with GDP growth and M1 growth as theory proxies."""
    (path,) = _workbook_file(data)
    levels, codes, included = _quarterly_levels(path, path.stat().st_mtime_ns)
    name = TARGETS.get(target, target)
    if name not in levels:
        known = ", ".join(TARGETS)
        raise mcq.InputError(f"target is a series of the workbook or one of {known}: {target!r}.")
    removed = {name, UNUSABLE, *TARGETS.values()}
    predictors = [series for series in included if series not in removed]
    # Second differences use up the first two quarters.
    panel = mcq.apply_codes(levels[[name, *predictors]], codes).iloc[2:].loc[: str(last)]
    growth = np.log(levels[["GDP251", "FM1"]]).diff()
    return _aligned(panel[predictors], panel[name], lags, proxies=growth)


@mcq.dgp("tprf.french", files=_portfolio_files)
def french(data: mcq.Data, lags: int = 1, first: int = 1945, last: int = 2010) -> mcq.Sample:
    """December log price-dividend ratios of 25 portfolios, and next year's log market return."""
    with_dividends, without = _portfolio_files(data)
    span = slice(str(first), str(last))

    def table(path: Path, block: int) -> pd.DataFrame:
        return mcq.read_panel(path, block=block, missing=[-99.99, -999]).loc[span]

    total, gains = (table(path, MONTHLY_RETURNS) / 100 for path in (with_dividends, without))
    size = table(with_dividends, FIRMS) * table(with_dividends, AVERAGE_CAP)
    market = np.log1p((size * total).sum(axis=1, skipna=False) / size.sum(axis=1))
    ratios = log_price_dividend(total, gains)
    return _aligned(ratios, mcq.to_frequency(market.rename("market"), "annual", "sum"), lags)


def log_price_dividend(total: pd.DataFrame, gains: pd.DataFrame) -> pd.DataFrame:
    """December's price over the year's dividends, from monthly returns with and without them."""
    price = (1 + gains).cumprod(skipna=False)
    dividends = mcq.to_frequency((total - gains) * price / (1 + gains), "annual", "sum")
    if (bad := ~(dividends > 0)).any(axis=None):
        date, name = bad.stack().idxmax()
        raise mcq.InputError(f"Portfolio {name} has no positive dividend in {date.year}.")
    return np.log(mcq.to_frequency(price, "annual", "last") / dividends)


@lru_cache(maxsize=1)
def _quarterly_levels(path: Path, modified: int) -> tuple[pd.DataFrame, dict[str, int], list[str]]:
    """Both sheets by quarter, their codes, and the series marked for estimating factors."""
    monthly, quarterly = (mcq.read_panel(path, sheet=sheet) for sheet in (0, 1))
    codes = monthly.attrs["codes"] | quarterly.attrs["codes"]
    marks = monthly.attrs["header_rows"]["Include"] | quarterly.attrs["header_rows"]["Include"]
    levels = mcq.to_frequency(monthly, "quarterly").join(quarterly)
    levels.attrs = {}
    return levels, codes, [name for name, mark in marks.items() if float(mark) == 1]


def _aligned(
    panel: pd.DataFrame, series: pd.Series, lags: int, **others: pd.DataFrame
) -> mcq.Sample:
    """Each value of the series, by its date, with what was known one period earlier."""
    if not (isinstance(lags, int) and 1 <= lags < len(series) // 2):
        raise mcq.InputError(f"lags is a whole number from 1 to half the sample, not {lags!r}.")
    dates = series.loc[: series.last_valid_index()].index[lags:]
    past = np.column_stack([series.shift(lag)[dates] for lag in range(1, lags + 1)])
    known = {name: frame.shift().loc[dates].to_numpy() for name, frame in others.items()}
    return mcq.Sample(panel.shift().loc[dates], series[dates], lags=past, **known)
