"""Fast partial quantile regression: partial least squares with quantile covariances."""

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.kernels.factors.loadings import NEW_DIRECTION
from mcq.kernels.solver.penalised import fit_penalised_windows
from mcq.models.base.checks import check_choice, check_count, check_quantile, writable
from mcq.models.base.windows import Windows
from mcq.models.panel.controls import beside_controls
from mcq.models.panel.forecaster import WindowFits, report_fewer_factors
from mcq.models.panel.passes import quantile_pass, sample_quantiles
from mcq.models.panel.quantile_forecaster import QuantileForecaster
from mcq.models.regression.quantreg import raise_unless_optimal


class FastPQR(QuantileForecaster):
    """A quantile regression of ``y`` on orthogonal factors weighted by quantile covariances.

    Each factor weights the series by their quantile covariance with ``y``. It is then taken out
    of ``X`` by least squares, and out of ``y`` by least squares (``deflation="mean"``, the method
    of Mendez-Civieta, Aguilera-Morillo and Lillo, 2022) or by quantile regression
    (``"quantile"``). Chavez-Lopez and Lee (2025), Section 8.1.

    The fitted attributes are those of ``Qcov3PRF``.
    """

    def __init__(
        self,
        quantile: float = 0.5,
        n_factors: int = 1,
        *,
        deflation: str = "mean",
        standardize: bool = True,
    ) -> None:
        self.quantile = quantile
        self.n_factors = n_factors
        self.deflation = deflation
        self.standardize = standardize

    def _batches_controls(self) -> bool:
        return True

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        quantile, wanted = check_quantile(self.quantile), check_count(self.n_factors, "n_factors")
        check_choice(self.deflation, "deflation", ("mean", "quantile"))
        windows.check_factor_count(wanted)
        weights = np.zeros((len(windows), wanted, windows.X.shape[1]))
        scores = np.zeros((len(windows), wanted, y.size))
        target, above = np.tile(y, (len(windows), 1)), sample_quantiles(windows, y, quantile)[1]
        for k in range(wanted):
            weights[:, k], scores[:, k] = _next_factor(windows, above, weights, scores)
            if k + 1 < wanted:
                target, above = self._deflate(windows, target, scores[:, k], quantile)
        used = np.abs(weights).max(axis=2) > 0
        coef, _ = quantile_pass(windows, windows.project(weights), y, quantile, used)
        fits = WindowFits(weights, coef, used.sum(axis=1))
        report_fewer_factors(fits, wanted, "no quantile covariance with the panel was left")
        return fits

    def _deflate(
        self, windows: Windows, target: Floats, score: Floats, quantile: float
    ) -> tuple[Floats, Bools]:
        """The target less its part in ``score``, and which rows exceed its sample quantile."""
        if self.deflation == "mean":
            target = target - _dots(target, score)[:, None] * score
            no_factors = np.empty((len(windows), 0, score.shape[1]))
            return target, _regress(windows, no_factors, target, quantile)[1]
        # A window that has run out of factors has no regression to run, and stays out of them.
        live, above = _dots(score, score) > 0, np.zeros(target.shape, dtype=bool)
        coef, above[live] = _regress(windows, score[:, None], target, quantile, live)
        target[live] -= coef[:, 1:2] * score[live]
        return target, above


def _next_factor(
    windows: Windows, above: Bools, weights: Floats, scores: Floats
) -> tuple[Floats, Floats]:
    """The next weights on Z, and their factor: centred, of unit length, zero off training rows.

    The deflated panel is Z less its projection on ``scores``, so it need not be formed.
    """
    indicator = windows.demean(above)
    undeflated = windows.covary(indicator)
    indicator -= _combine(_overlap(scores, indicator), scores)
    weight = windows.covary(indicator)
    new = _dots(weight, weight) > NEW_DIRECTION**2 * _dots(undeflated, undeflated)
    score = windows.demean(windows.project(weight))
    before = _dots(score, score)
    for _ in range(2):
        overlap = _overlap(scores, score)
        weight, score = weight - _combine(overlap, weights), score - _combine(overlap, scores)
    after = _dots(score, score)
    length = np.where(new & (after > NEW_DIRECTION**2 * before), np.sqrt(after), np.inf)[:, None]
    return weight / length, score / length


def _regress(
    windows: Windows,
    factors: Floats,
    targets: Floats,
    quantile: float,
    these: Bools | slice = slice(None),
) -> tuple[Floats, Bools]:
    """``quantile_pass`` for a target that differs from window to window."""
    factors, used = beside_controls(windows, factors)
    if used is None:
        return _regress_these(windows, factors, targets, quantile, these)
    coef = np.zeros((len(windows), 1 + factors.shape[1]))
    above, wanted = np.zeros(targets.shape, dtype=bool), np.zeros(len(windows), dtype=bool)
    wanted[these] = True
    for pattern in np.unique(used[wanted], axis=0):
        alike = wanted & (used == pattern).all(axis=1)
        found, above[alike] = _regress_these(windows, factors[:, pattern], targets, quantile, alike)
        coef[np.ix_(alike, np.r_[True, pattern])] = found
    return coef[these], above[these]


def _regress_these(
    windows: Windows, factors: Floats, targets: Floats, quantile: float, these: Bools | slice
) -> tuple[Floats, Bools]:
    starts, stops = windows.starts[these], windows.stops[these]
    no_penalties = np.empty((starts.size, 0))
    coef, above, status = fit_penalised_windows(
        writable(factors[these]), writable(targets[these]), no_penalties, starts, stops, quantile
    )
    raise_unless_optimal(status)
    return coef, above


def _dots(left: Floats, right: Floats) -> Floats:
    return np.einsum("wn,wn->w", left, right)


def _overlap(vectors: Floats, vector: Floats) -> Floats:
    return (vectors @ vector[:, :, None])[:, :, 0]


def _combine(amounts: Floats, vectors: Floats) -> Floats:
    return (amounts[:, None] @ vectors)[:, 0]
