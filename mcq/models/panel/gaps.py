"""Least squares for columns with gaps, each over the rows that it has."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.factors.loadings import NEW_DIRECTION

# A regression is singular if a direction keeps less than this share of its sum of squares.
SINGULAR = 1e-10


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
