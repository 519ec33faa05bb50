"""The skew-t shape whose quantiles are nearest to given ones, for many rows at once.

The best location and scale are a least-squares line, so only the profile matters: the quantiles
centred and scaled to length one. The search is over (asinh(shape), 1 / df), on a spline.
"""

from functools import lru_cache

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from mcq.arrays import Floats
from mcq.evaluation.skew_t_standard import quantile

MAX_SHAPE = 30.0
GRID = (80, 20)
SPLINE_DEGREE = 5
# One start in each band of shapes: strongly and mildly skewed, to the left and to the right.
N_STARTS = 4
MAX_STEPS = 200
STEP_TOLERANCE = 1e-9


def fit_shapes(
    levels: Floats, table: Floats, df_bounds: tuple[float, float]
) -> tuple[Floats, Floats]:
    """The shape and the degrees of freedom for each row of ``table`` (rows, levels)."""
    points, profiles, spline = _shape_table(tuple(levels.round(12)), df_bounds)
    targets = _profile(table)
    bands = (targets @ profiles.T).reshape(len(table), N_STARTS, -1)
    starts = points[bands.argmax(axis=2) + np.arange(N_STARTS) * bands.shape[2]].reshape(-1, 2)
    found, errors = _polish(spline, starts, targets.repeat(N_STARTS, axis=0), points[0], points[-1])
    best = found[errors.reshape(-1, N_STARTS).argmin(axis=1) + np.arange(len(table)) * N_STARTS]
    return np.sinh(best[:, 0]).clip(-MAX_SHAPE, MAX_SHAPE), (1 / best[:, 1]).clip(*df_bounds)


def _profile(quantiles: Floats) -> Floats:
    centred = quantiles - quantiles.mean(axis=-1, keepdims=True)
    centred /= np.abs(centred).max(axis=-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


@lru_cache(maxsize=16)
def _shape_table(
    levels: tuple[float, ...], df_bounds: tuple[float, float]
) -> tuple[Floats, Floats, NdBSpline]:
    """Grid points (m, 2), their profiles (m, levels), and the spline through them."""
    slants = np.linspace(-1, 1, GRID[0]) * np.arcsinh(MAX_SHAPE)
    tails = np.linspace(1 / df_bounds[1], 1 / df_bounds[0], GRID[1])
    profiles = _profile(
        quantile(np.array(levels), np.sinh(slants)[:, None, None], 1 / tails[:, None])
    )
    across = make_interp_spline(tails, profiles.swapaxes(0, 1), SPLINE_DEGREE)
    along = make_interp_spline(slants, across.c.swapaxes(0, 1), SPLINE_DEGREE)
    points = np.stack(np.meshgrid(slants, tails, indexing="ij"), axis=-1).reshape(-1, 2)
    spline = NdBSpline((along.t, across.t), along.c, SPLINE_DEGREE)
    return points, profiles.reshape(len(points), -1), spline


def _polish(
    spline: NdBSpline, points: Floats, targets: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Levenberg-Marquardt within bounds from every point: where it ends, and the squared error."""
    gaps = spline(points) - targets
    damping, rows = np.full(len(points), 1e-3), np.arange(len(points))
    for _ in range(MAX_STEPS):
        now = points[rows]
        slopes = np.stack([spline(now, nu=order) for order in ((1, 0), (0, 1))], axis=1)
        gradient = np.einsum("rpk,rk->rp", slopes, gaps[rows])
        free = ~np.where(gradient > 0, now <= low, now >= high)
        slopes *= free[:, :, None]
        curvature = slopes @ slopes.swapaxes(1, 2)
        curvature += np.eye(2) * (curvature * damping[rows, None, None] + 1e-16)
        step = np.linalg.solve(curvature, (gradient * free)[:, :, None])[:, :, 0]
        trial = (now - step).clip(low, high)
        trial_gaps = spline(trial) - targets[rows]
        better = (trial_gaps**2).sum(axis=1) < (gaps[rows] ** 2).sum(axis=1)
        points[rows[better]], gaps[rows[better]] = trial[better], trial_gaps[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.3, 10.0), 1e-10)
        rows = rows[np.abs(trial - now).max(axis=1) > STEP_TOLERANCE]
        if not rows.size:
            break
    return points, (gaps**2).sum(axis=1)
