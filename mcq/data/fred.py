"""FRED-MD, FRED-QD and UK-MD files, and McCracken and Ng's transformation codes."""

import os
from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from mcq.data.frequency import (
    dated_frame,
    first_gap,
    frequency_of,
    label,
    on_calendar,
    series_frequencies,
)
from mcq.data.options import FileKeywords
from mcq.data.panel import read_panel
from mcq.errors import InputError

_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 1}


def read_fred(
    path: str | os.PathLike[str],
    transform: bool = True,
    *,
    codes: Mapping[str, int] | None = None,
    frequency: str | None = None,
    **options: Unpack[FileKeywords],
) -> pd.DataFrame:
    """Read a vintage and apply its own codes, which stay in ``attrs["codes"]``.

    ``codes`` overrides those of the series that it names, in any letter case.
    ``frequency`` and the ``options`` go to ``read_panel``.
    """
    frame = read_panel(path, frequency=frequency, **options)
    try:
        if not frame.attrs["codes"] and codes is None:
            raise InputError("there is no 'Transform' row; pass codes=, or use read_panel")
        overrides = _by_column(frame, {} if codes is None else codes)
        if unknown := {str(n).casefold() for n in dict({} if codes is None else codes)} - {
            name.casefold() for name in overrides
        }:
            raise InputError(f"codes names series that the file lacks: {sorted(unknown)}")
        frame.attrs["codes"] = frame.attrs["codes"] | overrides
        return apply_codes(frame, frame.attrs["codes"]) if transform else frame
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def apply_codes(frame: pd.DataFrame, codes: Mapping[str, int]) -> pd.DataFrame:
    """Transform each column by its code; names match in any letter case.

    1 level, 2 difference, 3 second difference, 4 log, 5 log difference, 6 second log difference,
    7 difference of the growth rate. Rows lost to differencing stay, as NaN. A quarterly series
    in a monthly sheet is differenced from quarter to quarter.
    """
    result = dated_frame(frame).copy()
    result.attrs = {}  # pandas would copy them for every column
    if result.columns.has_duplicates:
        raise InputError(f"two series are named {result.columns[result.columns.duplicated()][0]}")
    frequency = isinstance(result.index, pd.DatetimeIndex) and frequency_of(result.index)
    if frequency and (gap := first_gap(result.index, frequency)):
        raise InputError(f"cannot take differences: {gap}")
    chosen = _by_column(result, codes)
    columns = {
        name: _transformed(result[name], chosen.get(name))
        if own is None or own == frequency
        else _transformed_sparse(result[name].dropna(), chosen.get(name), own)
        for name, own in series_frequencies(result).items()
    }
    result = pd.DataFrame(columns, index=result.index)
    result.attrs = {**frame.attrs, "codes": {name: int(code) for name, code in chosen.items()}}
    return result


def _by_column(frame: pd.DataFrame, codes: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(codes, Mapping | pd.Series):
        raise InputError("codes must map series names to codes from 1 to 7")
    folded = {str(name).casefold(): code for name, code in codes.items()}
    return {
        name: codes.get(name, folded[str(name).casefold()])
        for name in frame
        if str(name).casefold() in folded
    }


def _transformed_sparse(values: pd.Series, code: int | None, frequency: str) -> pd.Series:
    regular = on_calendar(values.to_frame(), frequency, fill=True).iloc[:, 0]
    return _transformed(regular, code)[regular.notna()].set_axis(values.index)


def _transformed(series: pd.Series, code: int | None) -> pd.Series:
    if code is None or code not in _DIFFERENCES:
        raise InputError(f"{series.name} needs a transformation code from 1 to 7, not {code!r}")
    if code >= 4:
        bad = (series == 0) & series.shift(-1).notna() if code == 7 else series <= 0
        if bad.any():
            raise InputError(
                f"{series.name} is {series[bad].iloc[0]:g} at {label(bad.idxmax())}, but code "
                f"{code} {'divides by it' if code == 7 else 'takes its logarithm'}; "
                f"choose another code, as in codes={{{series.name!r}: 2}}"
            )
        series = series / series.shift() - 1 if code == 7 else np.log(series)
    for _ in range(_DIFFERENCES[code]):
        series = series.diff()
    return series
