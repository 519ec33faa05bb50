"""How the empirical tables score a forecaster, and the notes that they share."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    import pandas as pd
    from sklearn.base import BaseEstimator

QUANTILES = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
DENSITY_LEVELS = [0.05, 0.25, 0.75, 0.95]
STAND_IN = "stand-in panel unless panel_file is set"
QAR_NOTE = "QAR, which the paper lacks, is a quantile regression on the target's current value."


class WithInputs(NamedTuple):
    """A method's output when it has predictors or proxies of its own, in place of the panel."""

    estimator: BaseEstimator
    X: pd.DataFrame | None = None
    proxies: pd.DataFrame | None = None


def backtest_r2(
    output: BaseEstimator | WithInputs,
    sample: mcq.Sample,
    tau: float,
    start: str | int,
    window: str,
    window_length: int,
    horizon: int = 1,
) -> dict[str, float | pd.Series]:
    """``r2`` in percent and the ``forecasts``, for the target dates from ``start`` on."""
    import pandas as pd

    if window not in ("rolling", "expanding"):
        raise mcq.InputError(f"window must be 'rolling' or 'expanding', not {window!r}.")
    estimator, X, proxies = _inputs(output, sample, tau)
    first_origin = int(X.index.searchsorted(pd.Period(str(start)).start_time)) - horizon
    length = window_length if window == "rolling" else None
    table = mcq.backtest(
        estimator, X, sample.y, horizon, first_origin, length, proxies=proxies, quantile=tau
    )
    r2 = mcq.quantile_r2(table["actual"], table["forecast"], table["benchmark"], tau)
    return {"r2": 100 * r2, "forecasts": table["forecast"]}


def fitted_loss(
    output: BaseEstimator | WithInputs, sample: mcq.Sample, tau: float, horizon: int
) -> dict[str, float | pd.DataFrame]:
    """The in-sample mean ``check_loss``, and the ``path`` that Figure 1 draws."""
    path = sample.y.iloc[horizon:].to_frame("actual")
    path["fitted"] = _fitted(output, sample, tau, horizon)
    path["NFCI"] = sample.indexes["NFCI"]
    return {"check_loss": mcq.check_loss(path["actual"], path["fitted"], tau).mean(), "path": path}


def tail_losses(
    output: BaseEstimator | WithInputs, sample: mcq.Sample, horizon: int, shift: float
) -> dict[str, float | pd.DataFrame]:
    """In-sample FZ0 losses of a skew-t's 5% tails, and the ``path`` that Figures 2 and 3 draw."""
    import pandas as pd

    actual = sample.y.iloc[horizon:]
    fitted = {level: _fitted(output, sample, level, horizon) for level in DENSITY_LEVELS}
    density = mcq.SkewT.from_quantiles(DENSITY_LEVELS, pd.DataFrame(fitted, actual.index))
    shortfall, longrise = density.expected_shortfall(0.05), density.longrise(0.95)
    lower = mcq.fz0_loss(actual - shift, density.ppf(0.05) - shift, shortfall - shift, 0.05)
    upper = mcq.fz0_loss(-actual - shift, -density.ppf(0.95) - shift, -longrise - shift, 0.05)
    fits = density.summary()
    parameters = fits[["location", "scale", "shape", "df"]]
    return {
        "fz0_shortfall": lower.mean(),
        "fz0_longrise": upper.mean(),
        "dates_crossed": (fits["crossings"] > 0).sum(),
        "dates_at_bound": (fits["at_bound"] != "").sum(),
        "path": parameters.assign(actual=actual, shortfall=shortfall, longrise=longrise),
    }


def _fitted(
    output: BaseEstimator | WithInputs, sample: mcq.Sample, tau: float, horizon: int
) -> NDArray:
    estimator, X, proxies = _inputs(output, sample, tau)
    extras = {} if proxies is None else {"proxies": proxies.to_numpy()[:-horizon]}
    predictors, target = X.to_numpy()[:-horizon], sample.y.to_numpy()[horizon:]
    return estimator.fit(predictors, target, **extras).predict(predictors)


def _inputs(
    output: BaseEstimator | WithInputs, sample: mcq.Sample, tau: float
) -> tuple[BaseEstimator, pd.DataFrame, pd.DataFrame | None]:
    """The estimator, aimed at ``tau`` if it has a quantile, and the data that it takes."""
    estimator, X, proxies = output if isinstance(output, WithInputs) else WithInputs(output)
    if "quantile" in getattr(estimator, "get_params", dict)():
        estimator.set_params(quantile=tau)
    if X is None:
        X = sample.subperiods if getattr(estimator, "ratio", 1) > 1 else sample.X
    return estimator, X, proxies
