"""The data of Surprenant (2025). The DGP lives here because the stage reads the same panel."""

from __future__ import annotations

import csv
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.random import Generator
from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    import pandas as pd

# The series that are complete over the span, with Table A1's "Used" code and their FRED group.
CATALOGUE = Path(__file__).with_name("series.csv")
SERIES = {row["series"]: row for row in csv.DictReader(CATALOGUE.read_text("utf-8").splitlines())}
SPAN = slice("1971-01", "2022-06")
WHITE_NOISE = {"DPCERA3M086SBEA", "EXSZUSx", "EXJPUSx", "EXUSUKx", "EXCAUSx", "S&P 500"}


def files(data: mcq.Data) -> list[Path]:
    found = [mcq.data_file(key, data.folder) for key in ("fred-md", "nfci-fred", "usrec")]
    return [*found, CATALOGUE]


def transformed(data: mcq.Data, names: list[str]) -> pd.DataFrame:
    levels = mcq.read_fred(mcq.data_file("fred-md", data.folder), transform=False)[names]
    codes = {name: int(SERIES[name]["code"]) for name in names}
    # Table A1's code 7 is the plain growth rate, where FRED-MD's is its first difference.
    rates = [name for name in names if codes[name] == 7]
    panel = mcq.apply_codes(levels, {**codes, **dict.fromkeys(rates, 1)})
    for name in rates:
        panel[name] = levels[name] / levels[name].shift() - 1
    return panel.loc[SPAN]


@mcq.dgp("qvar.series_and_nfci", files=files)
def series_and_nfci(data: mcq.Data, series: str = "INDPRO") -> mcq.Sample:
    """One transformed FRED-MD series, then the monthly mean NFCI, from 1971-01 to 2022-06."""
    if series not in SERIES:
        raise mcq.InputError(f"{series!r} is not among the complete series in {CATALOGUE.name}.")
    weekly, usrec = (mcq.read_panel(path) for path in files(data)[1:3])
    pair = transformed(data, [series]).join(mcq.to_frequency(weekly, "monthly", partial=True))
    return mcq.Sample(
        y=pair,
        recession=usrec.iloc[:, 0].loc[pair.index] == 1,
        prior_mean=(float(series not in WHITE_NOISE), 1.0),
    )


def window_factors(
    data: mcq.Data, rng: Generator, map: Callable[..., list[NDArray]], first: str, window: int
) -> dict[str, pd.DataFrame]:
    """The factors of every origin's window, for all series to share."""
    panel, seed = transformed(data, list(SERIES)), int(rng.integers(2**32))
    return {
        kind: mcq.origin_factors(
            mcq.QuantileFAVAR(factors=kind, random_state=seed), panel, first, window, map
        )
        for kind in ("pca", "iqr")
    }
