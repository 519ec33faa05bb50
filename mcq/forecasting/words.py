"""Dates and levels as a forecaster writes them."""

import pandas as pd

from mcq.data.frequency import frequency_of

PERIODS = {"monthly": "M", "quarterly": "Q", "annual": "Y"}


def date_labels(index: pd.Index) -> pd.Index:
    """Dates as a forecaster writes them: 2016Q3 in a quarterly calendar."""
    if not isinstance(index, pd.DatetimeIndex):
        return pd.Index([f"row {each}" for each in index])
    return index.to_period(PERIODS.get(frequency_of(index) or "", "D")).astype(str)


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}" if n else f"no {noun}s"


def significant(value: float) -> str:
    """Four significant digits, or all those before the point; nothing for NaN."""
    if pd.isna(value):
        return ""
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"
