"""Whole tasks beside the same work in R or scikit-learn, with the gap between their results."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import lars_path

from mcq.arrays import Floats
from mcq.bench.suite.clock import run_r, warm_seconds
from mcq.bench.suite.samples import autoregression, panel_and_target
from mcq.evaluation.backtest import backtest
from mcq.inference.specification import qar_test
from mcq.models.autoregression.quantile_var import QuantileVAR
from mcq.models.factors import iqr
from mcq.models.factors.quantile_factors import QuantileFactorModel
from mcq.models.panel.selection import LeastAngle
from mcq.models.panel.three_pass.filter import ThreePassFilter

# R starts every fit afresh, so it times one window in so many and the time is scaled up.
_EVERY = 20


class Comparison(NamedTuple):
    """``gap`` is the relative difference between the two results."""

    work: str
    against: str
    mcq_s: float
    peer_s: float
    gap: float


def compare_tasks() -> pd.DataFrame:
    rows = [quantile_factors(200), specification(300), quantile_grid(400, 218), *mean_paths(200)]
    table = pd.DataFrame(rows)
    table.insert(4, "ratio", table["peer_s"] / table["mcq_s"])
    return table


def quantile_factors(size: int) -> Comparison:
    X, defaults = panel_and_target(size, size)[0], QuantileFactorModel()
    start = np.random.default_rng(1).standard_normal((size, 8))

    def losses() -> Floats:
        return iqr.from_start(iqr.Panel(X), 0.5, start, defaults.tol, defaults.max_iter).losses

    ours = losses()
    seconds, loss = run_r("iqr.R", X=X, start=start, settings=np.array([0.5, ours.size]))
    work = f"IQR, N = T = {size}, 8 factors, {ours.size} sweeps"
    return Comparison(work, "R", warm_seconds(losses), seconds, abs(loss / ours[-1] - 1))


def specification(periods: int) -> Comparison:
    shocks, factor = np.random.default_rng(0).standard_normal((2, periods))
    y = lfilter([1.0], [1.0, -0.5], shocks)
    seconds, statistic = run_r("specification.R", y=y, factor=factor)
    gap = abs(statistic / qar_test(y, factors=factor).statistic - 1)
    work = f"A specification test, T = {periods}, 300 draws"
    return Comparison(work, "R", warm_seconds(lambda: qar_test(y, factors=factor)), seconds, gap)


def quantile_grid(window: int, count: int) -> Comparison:
    values = autoregression(window + count - 1)

    def fits() -> Iterator[tuple[Floats, QuantileVAR]]:
        """Those of ``backtest_var``, without its simulations."""
        model = QuantileVAR()
        for first in range(count):
            rows = values[first : first + window]
            model._fit(rows, [0, 1], 1 if first else None)
            yield rows, model

    losses = [_total_loss(*fit) for first, fit in enumerate(fits()) if first % _EVERY == 0]
    seconds, loss = run_r("quantile_grid.R", Y=values, settings=np.array([window, _EVERY]))
    work = f"A bivariate quantile VAR's 100 quantiles in {count} windows of {window}"
    ours, theirs = warm_seconds(lambda: list(fits())), seconds * count / len(losses)
    return Comparison(work, "R", ours, theirs, abs(loss / sum(losses) - 1))


def mean_paths(size: int) -> Iterator[Comparison]:
    """Recursive forecasts, against refitting scikit-learn at each origin."""
    X, y = panel_and_target(size + 1, size)
    origins = range(size // 2, size)

    def path(forecast: Callable[[Floats, Floats], float]) -> Floats:
        """As in mcq, the row that is forecast from counts in the standardisation."""
        windows = ((X[: t + 1], y[1 : t + 1]) for t in origins)
        return np.array([forecast((Z - Z.mean(0)) / Z.std(0), target) for Z, target in windows])

    for name, model, peer, refit in (
        ("3PRF1", ThreePassFilter(pass2_constant=False), "PLSRegression", _partial_least_squares),
        ("10LAR", LeastAngle(10, refit=True), "lars_path", _least_angle),
    ):
        ours, theirs = partial(backtest, model, X, y, start=origins[0]), partial(path, refit)
        # lars_path skips a step where a slope crosses zero, so some of its forecasts differ.
        gap = np.median(np.abs(ours()["forecast"].to_numpy() - theirs())) / y.std()
        work = f"The {name} forecast path, N = T = {size}"
        times = warm_seconds(ours, warm=True), warm_seconds(theirs, warm=True)
        yield Comparison(work, f"scikit-learn's {peer}", *times, gap)


def _partial_least_squares(Z: Floats, y: Floats) -> float:
    return float(PLSRegression(1, scale=False).fit(Z[:-1], y).predict(Z[-1:])[0])


def _least_angle(Z: Floats, y: Floats) -> float:
    Z, target = Z - Z[:-1].mean(axis=0), y - y.mean()
    chosen = lars_path(Z[:-1], target, max_iter=10, return_path=False)[1]
    return float(y.mean() + Z[-1, chosen] @ np.linalg.lstsq(Z[:-1, chosen], target)[0])


def _total_loss(rows: Floats, model: QuantileVAR) -> float:
    coef = model.coef_
    design = np.column_stack([np.ones(len(rows) - 1), rows[:-1], rows[1:, 0]])
    equation, level = (coef.index.get_level_values(k).to_numpy() for k in range(2))
    residuals = rows[1:, equation] - design @ coef.to_numpy().T
    return float(np.sum(residuals * (level - (residuals < 0))))
