"""The three passes as separate regressions, each on the observations that it has."""

from dataclasses import dataclass

import numpy as np

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.kernels.factors.loadings import NEW_DIRECTION
from mcq.models.base.checks import listed, row_label

# A regression is singular if a direction keeps less than this share of its sum of squares.
SINGULAR = 1e-10


@dataclass(frozen=True)
class Passes:
    """A fit in the paper's rotation. A series that is left out has NaN loadings."""

    proxies: Floats  # (T, L)
    loadings: Floats  # (N, L)
    factors: Floats  # (T, L)
    intercept: float
    slopes: Floats  # (L,)
    residuals: Floats  # (T,)


def three_passes(
    panel: Floats, y: Floats, proxies: Floats, constant: bool, labels: object = None
) -> Passes:
    """Table 1 of the paper on a centred ``panel`` (T, N). ``labels`` names the rows in errors."""
    loadings = column_slopes(proxies, panel, True)
    factors = second_pass(panel, loadings, constant, labels)
    slopes = column_slopes(factors, y[:, None], True)[0]
    if np.isnan(slopes).any():
        raise InputError("The estimated factors are collinear; use fewer factors or proxies.")
    intercept = float(y.mean() - factors.mean(axis=0) @ slopes)
    return Passes(proxies, loadings, factors, intercept, slopes, y - intercept - factors @ slopes)


def automatic_passes(
    panel: Floats, y: Floats, n_factors: int, constant: bool, labels: object = None
) -> Passes:
    """Table 2 of the paper: the proxies are ``y`` and then each fit's residual."""
    fit = three_passes(panel, y, y[:, None], constant, labels)
    for _ in range(n_factors - 1):
        proxies = np.column_stack([fit.proxies, fit.residuals])
        fit = three_passes(panel, y, proxies, constant, labels)
    return fit


def second_pass(panel: Floats, loadings: Floats, constant: bool, labels: object = None) -> Floats:
    """(rows, L): the slopes of each row of ``panel`` on the loadings of its observed series."""
    kept = ~np.isnan(loadings).any(axis=1)
    if not kept.any():
        raise InputError("No series has loadings: the proxies are constant or collinear.")
    factors = column_slopes(loadings[kept], (panel if kept.all() else panel[:, kept]).T, constant)
    if (short := np.flatnonzero(np.isnan(factors).any(axis=1))).size:
        if not np.isnan(panel[short[0], kept]).any():
            raise InputError("The loadings are collinear; use fewer factors or proxies.")
        where = listed([row_label(labels, row) for row in short.tolist()], most=4)
        raise InputError(
            f"Too few series are observed at {where}: Pass 2 needs at least "
            f"{loadings.shape[1] + constant} with distinct loadings."
        )
    return factors


def net_of(basis: Floats, values: Floats, n_train: int) -> tuple[Floats, Floats]:
    """Each column's slopes (c, N) on ``basis`` over the training rows, and what they leave.

    A column that they explain, or that is too short for them, is left flat.
    """
    slopes = column_slopes(basis[:n_train], values[:n_train], True).T
    short, slopes = np.isnan(slopes).any(axis=0), np.nan_to_num(slopes)
    net = values - basis @ slopes
    before, after = (np.fmax.reduce(v) - np.fmin.reduce(v) for v in (values, net))
    net[:, short | (after <= NEW_DIRECTION * before)] = 0.0
    return slopes, net


def column_slopes(regressors: Floats, values: Floats, constant: bool) -> Floats:
    """(columns, k): each column of ``values`` on ``regressors``, over the rows where it is not NaN.

    A column with too few observations to identify its slopes gets NaN.
    """
    slopes = np.full((values.shape[1], regressors.shape[1]), np.nan)
    design = regressors
    if constant:
        design = np.column_stack([np.ones(len(design)), design - design.mean(axis=0)])
    size = design.shape[1]
    # On an orthonormal basis the normal equations lose precision to missing rows alone.
    basis, triangle = np.linalg.qr(design)
    lengths = np.linalg.norm(design, axis=0)
    if len(design) < size or (abs(np.diag(triangle)) <= SINGULAR * lengths).any():
        return slopes
    coef = values.T @ basis
    if (gaps := np.flatnonzero(np.isnan(coef[:, 0]))).size:
        seen = ~np.isnan(values[:, gaps])
        pairs = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
        products = (seen.T @ pairs).reshape(-1, size, size)
        solvable = np.linalg.eigvalsh(products)[:, 0] > SINGULAR
        sums = (np.where(seen, values[:, gaps], 0.0).T @ basis)[solvable, :, None]
        coef[gaps[solvable]] = np.linalg.solve(products[solvable], sums)[:, :, 0]
    return (coef @ np.linalg.inv(triangle).T)[:, int(constant) :]
