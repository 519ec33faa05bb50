"""Table 10 and Figure 3: point and density forecasts from the quantile factors of FRED-QD."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

PARAMS = {"first": "1990Q1", "last": "2019Q2", "window": 120, "lags": 4, "starts": 3}
PERIODS = {
    "pre-crisis": slice(None, "2007-06"),
    "crisis and after": slice("2007-07", None),
    "full": slice(None),
}
DENSITY_COUNTS = {0.05: 1, 0.25: 5, 0.75: 5, 0.95: 1}  # the paper's footnote 13
HORIZONS = [1, 4]
NOTES = [
    "GDP is the annualised log growth of GDPC1. The paper does not define its inflation rate; "
    "here it is the four-quarter log change of CPIAUCSL, which gives the printed errors of the "
    "autoregression. Both are in percent.",
    "Scaling, factors and regressions use only the 120 quarters up to each origin, and the series "
    "that are complete from 1960Q1 to then. The data are the 2019-09 vintage, not real-time. "
    "Each IQR fit is the best of 3 random starts.",
]


def target_rows(dates: pd.DatetimeIndex, first: str, last: str, horizon: int) -> NDArray:
    quarters = dates.to_period("Q")
    rows = np.flatnonzero((quarters >= first) & (quarters <= last))
    if not rows.size or rows[0] - horizon < 40:
        raise mcq.InputError(
            f"first={first} and last={last} must span some quarters up to {quarters[-1]}, "
            f"starting no earlier than {quarters[40 + horizon]}."
        )
    return rows


def window_at(rows: NDArray, origin: int, window: int) -> NDArray:
    return rows[max(origin + 1 - window, 0) : origin + 1]


def point_factors(X: NDArray, **options: Any) -> dict[str, NDArray]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcq.CeilingWarning)  # the cap of 5 is the paper's design
        found = {"PCA": mcq.PrincipalFactors("PCp1", max_factors=5).fit(X).factors_}
    for name, tau in (("QFA90", 0.9), ("QFA99", 0.99)):
        found[name] = mcq.QuantileFactorModel(tau, **options).fit(X).factors_[:, :1]
    return found


def density_factors(X: NDArray, **options: Any) -> dict[str, NDArray]:
    return {
        str(tau): mcq.QuantileFactorModel(tau, count, **options).fit(X).factors_
        for tau, count in DENSITY_COUNTS.items()
    }


def rolling_factors(
    extract: Callable[..., dict[str, NDArray]],
    longest_horizon: int,
    /,
    data: mcq.Data,
    rng: Generator,
    map: Callable[..., list[dict[str, NDArray]]],
    first: str,
    last: str,
    window: int,
    starts: int,
    tol: float = 1e-4,
) -> dict[str, NDArray]:
    """The factors of every window, by "name origin", for all targets and horizons to share."""
    panel = mcq.read_fred(mcq.data_file("fred-qd", data.folder)).loc["1960-01":"2019-06"]
    rows = target_rows(panel.index, first, last, longest_horizon)
    origins = range(rows[0] - longest_horizon, rows[-1])
    known = (panel.iloc[: origin + 1].dropna(axis="columns").to_numpy() for origin in origins)
    windows = [window_at(X, len(X) - 1, window) for X in known]
    seed = int(rng.integers(2**32))
    fit = partial(extract, standardize=True, n_init=starts, tol=tol, random_state=seed)
    return {
        f"{name} {origin}": factors
        for origin, found in zip(origins, map(fit, windows), strict=True)
        for name, factors in found.items()
    }


def regressors(y: NDArray, factors: list[NDArray], lags: int) -> NDArray:
    """Rows of [1, factors, y[t], ..., y[t - lags + 1]], from the first t that has them all."""
    own = np.lib.stride_tricks.sliding_window_view(y, lags)[:, ::-1]
    return np.column_stack([np.ones(len(own)), *(each[lags - 1 :] for each in factors), own])


def bic_forecast(y: NDArray, factors: list[NDArray], lags: int) -> float:
    """Least squares, with the number of lags that BIC prefers on the rows common to all."""
    design, target = regressors(y, factors, lags), y[lags:]
    candidates = []
    for size in range(design.shape[1] - lags + 1, design.shape[1] + 1):
        fitted = design[:, :size] @ np.linalg.lstsq(design[:-1, :size], target)[0]
        misfit = len(target) * np.log(np.mean((target - fitted[:-1]) ** 2))
        candidates.append((misfit + size * np.log(len(target)), fitted[-1]))
    return min(candidates)[1]


def point_forecasts(
    names: tuple[str, ...],
    /,
    y: pd.Series,
    stage: Mapping[str, NDArray],
    first: str,
    last: str,
    window: int,
    lags: int,
) -> pd.Series:
    """One-quarter forecasts from an autoregression and the named factors."""
    import pandas as pd

    rows, values = target_rows(y.index, first, last, 1), y.to_numpy()
    forecasts = [
        bic_forecast(window_at(values, t, window), [stage[f"{name} {t}"] for name in names], lags)
        for t in rows - 1
    ]
    return pd.Series(forecasts, y.index[rows])


def squared_errors(
    forecast: pd.Series,
    y: pd.Series,
    stage: Mapping[str, NDArray],
    period: str,
    first: str,
    last: str,
    window: int,
    lags: int,
) -> dict[str, float | pd.Series]:
    benchmark = point_forecasts((), y, stage, first, last, window, lags)
    mse, base = (((each - y).loc[PERIODS[period]] ** 2).mean() for each in (forecast, benchmark))
    return {"mse": mse, "relative_mse": mse / base, "forecast": forecast}


def density_forecasts(
    with_factors: bool,
    /,
    y: pd.Series,
    stage: Mapping[str, NDArray],
    horizon: int,
    first: str,
    last: str,
    window: int,
    lags: int,
) -> pd.DataFrame:
    """Four quantiles of each target date, from quantile regressions on the origin's window."""
    import pandas as pd

    if not 1 <= horizon <= max(HORIZONS):
        raise mcq.InputError(f"horizon must be 1 to {max(HORIZONS)}, not {horizon}.")

    def predict(origin: int, tau: float) -> float:
        known = window_at(y.to_numpy(), origin, window)
        design = regressors(known, [stage[f"{tau} {origin}"]] if with_factors else [], lags)
        return design[-1] @ mcq.quantreg(design[:-horizon], known[lags - 1 + horizon :], tau)

    rows = target_rows(y.index, first, last, horizon)
    columns = {tau: [predict(t, tau) for t in rows - horizon] for tau in DENSITY_COUNTS}
    return pd.DataFrame(columns, y.index[rows])


def predictive_scores(
    quantiles: pd.DataFrame, y: pd.Series
) -> dict[str, float | pd.Series | pd.DataFrame]:
    density, actual = mcq.SkewT.from_quantiles(list(quantiles), quantiles), y.loc[quantiles.index]
    scores = mcq.predictive_score(actual, density)
    return {
        "mean_score": scores.mean(),
        "mean_log_score": mcq.predictive_score(actual, density, log=True).mean(),
        "crossed_dates": mcq.rearrange(quantiles).n_crossed,
        "scores": scores,
        "forecast": quantiles,
    }


def draw_scores(run: mcq.Run, figure: Figure) -> None:
    panels: dict[str, dict[str, pd.Series]] = {}
    for each in run.values():
        title = f"{each.cell['target']}, horizon {each.cell['horizon']}"
        panels.setdefault(title, {})[each.method] = each.metrics["scores"][0]
    rows = (len(panels) + 1) // 2
    figure.set_size_inches(9, 2.5 * rows + 0.5)
    for position, (title, lines) in enumerate(panels.items(), 1):
        panel = figure.add_subplot(rows, min(len(panels), 2), position)
        for method, scores in lines.items():
            panel.plot(scores, ":" if method == "AR" else "-", label=method)
        if {"AR", "AR+QFA"} <= lines.keys():
            title += f": AR+QFA is higher at {(lines['AR+QFA'] > lines['AR']).mean():.0%} of dates"
        panel.set(title=title, ylim=(0, None))
    figure.supylabel("Predicted density at the outcome")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=2)


MODELS = {
    "+".join(("AR", *names)): names
    for names in [(), ("PCA",), ("PCA", "QFA90"), ("PCA", "QFA99"), ("PCA", "QFA90", "QFA99")]
}
for method, names in MODELS.items():
    mcq.method(method, partial(point_forecasts, names), experiment="qfm.table10")
mcq.method("AR", partial(density_forecasts, False), experiment="qfm.figure3")
mcq.method("AR+QFA", partial(density_forecasts, True), experiment="qfm.figure3")

mcq.experiment(
    "qfm.table10",
    title="Mean squared errors of one-quarter forecasts on FRED-QD",
    dgp="qfm.macro_target",
    design={"target": ["GDP", "inflation"], "period": list(PERIODS)},
    params=PARAMS,
    methods=list(MODELS),
    stage=partial(rolling_factors, point_factors, 1),
    metrics=squared_errors,
    layout=mcq.Layout(rows=("method",), columns=("period", "metric"), panels=("target",), digits=3),
    published="table10.csv",
    differences=[
        mcq.Difference(
            "The plain autoregression for GDP, which uses no factor, already differs before the "
            "crisis (4.272 against 4.526), while that for inflation matches. The printed gain "
            "from both tail factors does not appear. The paper gives neither its largest lag nor "
            "its starts.",
            "unexplained",
        )
    ],
    notes=[
        "Targets run from 1990Q1 to 2019Q2, and the crisis starts in 2007Q3. AR is the plain "
        "autoregression; BIC picks 1 to 4 lags for each model. PCA has up to 5 factors, by PCp1. "
        "QFA90 and QFA99 are the first factor at 0.9 and 0.99, after the rank estimator's count.",
        *NOTES,
    ],
)

mcq.experiment(
    "qfm.figure3",
    title="Predictive scores of skew-t density forecasts on FRED-QD",
    dgp="qfm.macro_target",
    design={"target": ["GDP", "inflation"], "horizon": HORIZONS},
    params=PARAMS,
    methods=["AR", "AR+QFA"],
    stage=partial(rolling_factors, density_factors, max(HORIZONS)),
    metrics=predictive_scores,
    layout=mcq.Layout(
        rows=("target", "horizon", "method"),
        columns=("metric",),
        digits={"mean_score": 3, "mean_log_score": 3, "crossed_dates": 0},
    ),
    figures={"scores": draw_scores},
    notes=[
        "Targets run from 1990Q1 to 2019Q2; higher scores are better. AR is the plain quantile "
        "autoregression with 4 lags. AR+QFA adds 1 factor at 0.05 and 0.95, and 5 at 0.25 and "
        "0.75, as the paper fixes them. Crossed quantiles are sorted before the density is fitted. "
        "At horizon 4 the first three windows are short, as the panel starts in 1960Q1.",
        *NOTES,
    ],
)
