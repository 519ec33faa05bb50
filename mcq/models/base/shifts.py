"""Targets shifted in time against their predictors: the relation breaks, and the memory stays."""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.errors import InputError
from mcq.models.base.checks import check_count

# Statistics this close are tied: the difference is rounding.
TIED = 1e-9
# With fewer rows, no p-value could be as low as 0.05.
LEAST_ROWS = 20
# The shares of a typical shock's variance that may move with the panel's, and the gain in log
# likelihood that chance seldom gives.
SHARES, CLEAR_GAIN = np.array([0, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99])[:, None], 1.0


def shift_steps(n: int, n_shifts: int) -> Ints:
    """Evenly spaced round a circle of ``n`` rows."""
    count = min(check_count(n_shifts, "n_shifts"), n - 1)
    if n < LEAST_ROWS:
        raise InputError(f"A test by shifts needs at least {LEAST_ROWS} rows, not {n}.")
    return np.round(np.arange(1, count + 1) * n / (count + 1)).astype(int)


def shifted_targets(y: Floats, X: Floats, kept: Floats | None, n_shifts: int) -> Floats:
    """(shifts, n): ``y`` shifted round a circle, by each of ``shift_steps``.

    Three things stay in place: what the columns ``kept`` explain, any volatility that ``y`` shares
    with ``X``, and the path's continuity. A persistent series would jump where its end meets its
    start, and end where it began, and so be harder to fit: it is its AR(1) shocks that move.
    """
    n, steps = y.size, shift_steps(y.size, n_shifts)
    rows = (np.arange(n)[:, None] - steps) % n
    explained = y.mean() + least_squares_fit(y, kept)
    rest = y - explained
    # With many ties, anything but a plain shift would part them.
    if 2 * np.unique(rest).size <= n:
        return (explained + rest[rows].T).copy()
    rho = _persistence(rest)
    shocks = np.r_[np.sqrt(1 - rho**2) * rest[0], rest[1:] - rho * rest[:-1]]
    scale = _shared_scale(shocks, X)
    paths = scale[:, None] * (shocks / scale)[rows]
    if rho:
        paths[0] += rho * rest[0]
        for t in range(1, n):
            paths[t] += rho * paths[t - 1]
    if kept is not None and kept.size:
        # A refit takes out what lies along ``kept``; of ``rest`` itself nothing does. So that part
        # of a path moves elsewhere, and the path stays as rich in slow swings.
        along = np.asarray(least_squares_fit(paths, kept))
        paths += np.roll(along, n // 3, axis=0) - along
    return (explained + paths.T).copy()


def rank_pvalue(observed: float, shifted: Floats) -> float:
    """The share of all the statistics, the observed one included, that are at least as large."""
    return float(1 + np.count_nonzero(shifted >= observed - TIED)) / (1 + shifted.size)


def least_squares_fit(y: Floats, columns: Floats | None) -> Floats | float:
    """What ``columns`` explain of ``y``, less its mean; zero without any."""
    if columns is None or not columns.size:
        return 0.0
    centred = columns - columns.mean(axis=0)
    spread = np.abs(centred).max(axis=0)
    scaled = centred / np.where(spread > 0, spread, np.inf)
    return scaled @ np.linalg.lstsq(scaled, y - y.mean(axis=0), rcond=1e-9)[0]


def spanning_basis(columns: Floats, n_train: int) -> Floats:
    """Centred columns, orthonormal on the first ``n_train`` rows, that span those that vary."""
    spread = np.ptp(columns[:n_train], axis=0)
    scaled = (columns - columns[:n_train].mean(axis=0)) / np.where(spread > 0, spread, np.inf)
    _, sizes, directions = np.linalg.svd(scaled[:n_train], full_matrices=False)
    kept = sizes > 1e-7 * sizes[0]
    return scaled @ directions[kept].T / sizes[kept]


def mean_loss(errors: Floats, quantile: float | None) -> float:
    """The check loss, or without a quantile the squared error."""
    return float(np.mean(errors * (errors if quantile is None else quantile - (errors < 0))))


def _persistence(centred: Floats) -> float:
    """An AR(1)'s slope less its bias, or zero where it may be chance."""
    n, before = centred.size, centred[:-1] - centred[:-1].mean()
    rho = min(centred[1:] @ before / (before @ before), 1.0)
    if not rho > 2 / np.sqrt(n):
        return 0.0
    return float(min(rho + (1 + 3 * rho) / n, 1.0))


def _shared_scale(shocks: Floats, X: Floats) -> Floats:
    """The shocks' scale, whose square is linear in the mean square of the standardised row of X.

    The line maximises Laplace's likelihood, and is flat unless that gains clearly.
    """
    seen = ~np.isnan(X)
    centred = np.where(seen, X - np.nansum(X, axis=0) / np.maximum(seen.sum(axis=0), 1), 0.0)
    variances = (centred**2).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    squares = centred**2 @ (1 / np.where(variances > 0, variances, np.inf))
    squares /= np.maximum(seen.sum(axis=1), 1)
    if not np.median(squares) > 0:
        return np.ones(shocks.size)
    scales = np.sqrt(1 - SHARES + SHARES * squares / np.median(squares))
    costs = shocks.size * np.log((abs(shocks) / scales).mean(axis=1)) + np.log(scales).sum(axis=1)
    return scales[costs.argmin() if costs[0] - costs.min() > CLEAR_GAIN else 0]
