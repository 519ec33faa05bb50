"""The default forecast against the autoregression, on every complete FRED-MD series."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import mcq

if TYPE_CHECKING:
    import pandas as pd

SERIES = Path(__file__).with_name("series.csv").read_text("utf-8").splitlines()[1:]
HEADLINE = ["INDPRO", "PAYEMS", "UNRATE", "CPIAUCSL", "PCEPI", "RPI", "HOUST", "GS10"]
SUMMARY, DETAIL = "Over series", "By series"


def files(data: mcq.Data) -> list[Path]:
    return [mcq.data_file("fred-md-2025", data.folder)]


@mcq.dgp("forecasting.fredmd", shared_across=("horizon",), files=files)
def fredmd(data: mcq.Data, series: str = "INDPRO") -> mcq.Sample:
    """One transformed FRED-MD series and the rest of the panel, from 1959-03 to 2025-08."""
    panel = mcq.read_fred(files(data)[0]).iloc[2:]
    if series not in panel:
        raise mcq.InputError(f"{series!r} is not a series of FRED-MD.")
    # As in mcq forecast: the series that are complete at mid-sample, with later holes carried over.
    complete = panel.iloc[: len(panel) // 2 + 1].notna().all()
    return mcq.Sample(X=panel.loc[:, complete & (panel.columns != series)].ffill(), y=panel[series])


@mcq.method("Combined")
def combined(tau: float = 0.5, ratio: int = 1) -> mcq.Combined:
    """The default of mcq forecast: regressions on the target's past and on factors, pooled."""
    return mcq.Combined(quantile=tau, ratio=ratio)


def against_autoregression(output: Any, sample: mcq.Sample, horizon: int) -> dict[str, float]:
    """The loss relative to QAR's, and the percentages of outcomes in the 5% tails."""
    import pandas as pd

    data = pd.concat([sample.y, sample.X], axis=1)
    methods = {"method": output}
    league = mcq.forecast(data, data.columns[0], horizon, methods=methods, progress=False).league
    scores = league[league["method"] == "method"]
    below, above = 100 * scores["hit_rate"].iloc[0], 100 * (1 - scores["hit_rate"].iloc[-1])
    return {
        "relative_loss": _geometric_mean(1 - scores["quantile_r2"]),
        "below_5": below,
        "above_95": above,
        "tail_miss": (abs(below - 5) + abs(above - 5)) / 2,
    }


def summarize(values: Iterable[mcq.Values]) -> pd.DataFrame:
    """Means over the headline series, the others and all; then each series."""
    import pandas as pd

    cells = mcq.summarize_cells(values)
    keys = [name for name in cells.loc[:, :"metric"] if name != "series"]
    headline = cells["series"].isin(HEADLINE)
    subsets = {"Headline": cells[headline], "Others": cells[~headline], "All": cells}
    rows = []
    for name, subset in subsets.items():
        for key, group in subset.groupby(keys, sort=False):
            row = dict(zip(keys, key, strict=True)) | {"series": name, "reps": 1}
            row["failures"], found = group["failures"].sum(), group["estimate"].dropna()
            if row["metric"] == "relative_loss":
                rows.append(row | {"estimate": _geometric_mean(found)})
                rows.append(row | {"metric": "worst_loss", "estimate": found.max()})
            else:
                rows.append(row | {"estimate": found.mean()})
    tables = [pd.DataFrame(rows).assign(table=SUMMARY), cells.assign(table=DETAIL)]
    return pd.concat(tables, ignore_index=True)[["table", *cells]]


def _geometric_mean(ratios: pd.Series) -> float:
    return float(np.exp(np.log(ratios).mean()))


mcq.experiment(
    "forecasting.fredmd",
    title="Quantile forecasts of FRED-MD: loss relative to the autoregression, and tail rates",
    dgp="forecasting.fredmd",
    design={"series": SERIES, "horizon": [1, 12]},
    methods=["Combined", "Qcov3PRF2"],
    metrics=against_autoregression,
    summarize=summarize,
    layout=mcq.Layout(
        panels=("table", "horizon"),
        rows=("series", "method"),
        columns=("metric",),
        digits={"relative_loss": 3, "worst_loss": 3, "below_5": 1, "above_95": 1, "tail_miss": 1},
    ),
    notes=[
        "Each cell is mcq.forecast with its defaults: an expanding window, origins from 1992-06, "
        "and the 5, 25, 50, 75 and 95% quantiles. The data are the 2025-09 vintage, not real-time.",
        "relative_loss is the geometric mean, over the quantiles and then the series, of the check "
        "loss over that of QAR with one lag; worst_loss is the highest of any series. below_5 and "
        "above_95 are percentages of outcomes, and tail_miss is their mean distance from 5.",
        f"The {len(SERIES)} targets are the series with no missing value from 1959-03 to 2025-08. "
        f"The headline ones are {', '.join(HEADLINE)}.",
        "Combined's members and constants are the same for every series. They were compared with "
        "alternatives on the headline series, 14 of the others, 13 British series and a few "
        "quarterly and simulated ones.",
    ],
)
