"""Standard errors of quantile regressions for short samples and tails, and where they fail."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mcq.arrays import Floats, Ints
from mcq.errors import InputError, McqWarning
from mcq.models.base.checks import check_count, listed
from mcq.models.regression import long_run
from mcq.models.regression.influence import Influence, influence
from mcq.models.regression.standard_errors import (
    ROUNDING,
    QuantileFit,
    many_ties,
)

METHODS = ("adjusted", "hac", "cluster")
# With no more independent observations than this expected beyond the quantile, limits fail.
FEW = 2


def small_sample_errors(
    fit: QuantileFit, se: str | None, horizon: int | None, clusters: ArrayLike | None
) -> tuple[Floats, Floats]:
    """Standard errors and their degrees of freedom, each (quantiles, p)."""
    X, y, residuals, _ = fit.rows()
    parts = [influence(X, r, q) for r, q in zip(residuals.T, fit.quantiles, strict=True)]
    if clusters is not None:
        codes = _cluster_codes(clusters, fit)
        count, units = codes.max() + 1, "clusters"
        found = [part.clustered(codes) for part in parts]
        if min(part.effective_clusters(codes).min() for part in parts) < 3:
            _warn(
                "In effect, fewer than 3 clusters decide a coefficient, by their "
                "size or their regressors, so its limits and p-value are not reliable."
            )
    elif se == "hac" or horizon is not None:
        steps = 1 if horizon is None else check_count(horizon, "horizon")
        if len(X) < max(2 * steps, 8):
            raise InputError(
                f"se='hac' at horizon {steps} needs {max(2 * steps, 8)} rows, not {len(X)}."
            )
        count, units = len(X) // steps, "rows that do not overlap"
        found = [part.serial(steps) for part in parts]
        if (runs := _volatile(parts)) and not _autocorrelated(X, y):
            _warn(f"{runs}: the intercept's limits can be too narrow, even with se='hac'.")
        elif long_run.near_unit_root(_mean_scores(X, y), steps):
            _warn("The residuals are close to a unit root, so the limits can be too narrow.")
    else:
        count, units, found = len(X), "rows", [part.independent() for part in parts]
        if se is None and _autocorrelated(X, y):
            _warn(
                "The residuals are autocorrelated, which these standard errors leave out. Use "
                "se='hac', with the horizon if the targets overlap, or give clusters."
            )
        elif se is None and (runs := _volatile(parts)):
            _warn(f"{runs}, so these standard errors are too small. Use se='hac'.")
    if tied := [f"{q:g}" for q in fit.quantiles[many_ties(residuals, X.shape[1])]]:
        _warn(
            f"Many values of y are tied at quantile {listed(tied)}. Standard errors assume a "
            "continuous y, so these are not reliable."
        )
    free = min(count, len(X) - X.shape[1])
    if thin := [f"{q:g}" for q in fit.quantiles if free * min(q, 1 - q) <= FEW + ROUNDING]:
        _warn(
            f"{count} {units} are few for quantile {listed(thin)}: the limits can be too narrow "
            "and the p-values too small, above all the intercept's."
        )
    moves = _fewest_moves(fit)
    rare = [f"{q:g}" for q in fit.quantiles if moves * min(q, 1 - q) < FEW - ROUNDING]
    if rare and not thin:
        _warn(
            f"A regressor leaves its usual value in only {moves} of the rows, too few for quantile "
            f"{listed(rare)}: its limits and p-value are not reliable."
        )
    variances, df = np.swapaxes(found, 0, 1)
    return np.sqrt(variances), df


def _autocorrelated(X: Floats, y: Floats) -> bool:
    return bool(long_run.is_autocorrelated(_mean_scores(X, y), 3.0))


def _mean_scores(X: Floats, y: Floats) -> Floats:
    # A tail's own residuals would also show its noisy slopes times persistent regressors.
    basis = np.linalg.qr(X)[0]
    scores = long_run.normal_scores(y - basis @ (basis.T @ y))
    return scores - scores.mean()


def _fewest_moves(fit: QuantileFit) -> int:
    """The fewest rows in which a regressor, such as an event's dummy, leaves its median."""
    design = fit.design if fit.weights is None else fit.design[fit.weights > 0]
    moves = np.count_nonzero(design != np.median(design, axis=0), axis=0)
    return int(moves[moves > 0].min(initial=len(design)))


def _volatile(parts: list[Influence]) -> str:
    """The start of a warning about the tails whose outcomes come in runs; empty if none do."""
    runs = [f"{part.quantile:g}" for part in parts if part.volatile()]
    if not runs:
        return ""
    return f"Volatility persists, and outcomes beyond quantile {listed(runs)} come in runs"


def _cluster_codes(clusters: ArrayLike, fit: QuantileFit) -> Ints:
    labels = np.asarray(clusters, dtype=object)
    if labels.shape != fit.target.shape:
        raise InputError(
            f"clusters must give one label for each of the {fit.target.size} rows, but its shape "
            f"is {labels.shape}."
        )
    codes = pd.factorize(labels if fit.weights is None else labels[fit.weights > 0])[0]
    if codes.min() < 0:
        raise InputError(f"clusters has no label in {np.count_nonzero(codes < 0)} rows.")
    if codes.max() == 0:
        raise InputError("clusters has one label only; standard errors need several clusters.")
    return codes


def _warn(message: str) -> None:
    warnings.warn(message, McqWarning, stacklevel=5)
