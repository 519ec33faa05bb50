"""The three passes as separate regressions, each on the observations that it has."""

from dataclasses import dataclass

import numpy as np

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.models.base.checks import listed, row_label
from mcq.models.panel.gaps import column_slopes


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
