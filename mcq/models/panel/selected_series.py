"""Algebra on the few series that each window selects, with no pass over the whole panel."""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.kernels.linalg.small_eigen import leading_pairs
from mcq.models.base.windows import Windows

# As shares of the largest eigenvalue: a gap that is rounding, and a change well above rounding.
TIED, NUDGE = 1e-11, 1e-7


class Selection(NamedTuple):
    """The end of each window's path. Slopes and roots are in the units of X."""

    chosen: Ints  # (windows, k)
    shrunk: Floats  # (windows, k): the slopes on the path
    refitted: Floats  # (windows, k): those of least squares
    roots: Floats  # (windows, k, k): R, where R'R holds the series' centred training products
    means: Floats  # (windows, N): over the training rows


def short_panel(windows: Windows, selection: Selection) -> Floats:
    """A few rows (windows, rows, chosen) with the same products as the chosen columns of Z.

    First come the roots, which stand for the centred training rows, then one row for their mean,
    then the rows that have no target yet.
    """
    chosen = selection.chosen
    means = gather(windows.means, chosen)[:, None]
    shift = gather(selection.means, chosen)[:, None] - means
    later = windows.stops[:, None] + np.arange((windows.ends - windows.stops).max())
    values = windows.X[np.minimum(later, len(windows.X) - 1)[:, :, None], chosen[:, None]]
    latest = (values - means) * (later < windows.ends[:, None])[:, :, None]
    rows = np.hstack([selection.roots, np.sqrt(windows.n_train)[:, None, None] * shift, latest])
    rows *= gather(windows.units, chosen)[:, None]
    return rows


def regress_on_short_panel(
    windows: Windows, y: Floats, selection: Selection, rows: Floats, vectors: Floats, used: Bools
) -> Floats:
    """``least_squares_pass`` on the short panel; the fit on all the chosen series stands for y."""
    k = selection.chosen.shape[1]
    factors = vectors @ rows.transpose(0, 2, 1)
    centred, means = factors[:, :, :k], factors[:, :, k] / np.sqrt(windows.n_train)[:, None]
    products = centred @ centred.transpose(0, 2, 1) + np.eye(used.shape[1]) * ~used[:, None]
    target = selection.roots @ selection.refitted[:, :, None]
    slopes = np.linalg.solve(products, centred @ target)[:, :, 0]
    return np.column_stack([training_means(windows, y) - (means * slopes).sum(axis=1), slopes])


def training_means(windows: Windows, y: Floats) -> Floats:
    level = y[windows.starts[0]]
    return level + windows.training @ (y - level) / windows.n_train


def small_eigenvectors(products: Floats, k: int) -> tuple[Floats, Floats]:
    """The k leading eigenvectors (windows, k, chosen), and their eigenvalues."""
    vectors, values, done = leading_pairs(products, k)
    # LAPACK parts the eigenvalues that are tied or zero.
    for w in np.flatnonzero(~done):
        roots, columns = np.linalg.eigh(products[w])
        if k < roots.size and roots[-k] - roots[-k - 1] < TIED * roots[-1] < roots[-k]:
            # Any mix of tied components would serve: favour the series that entered first.
            lead = np.linspace(NUDGE * roots[-1], 0.0, roots.size)
            columns = np.linalg.eigh(products[w] + np.diag(lead))[1]
        vectors[w], values[w] = columns.T[::-1][:k], roots[::-1][:k]
    return vectors, values


def gather(values: Floats, chosen: Ints) -> Floats:
    """The chosen of ``values`` (windows, N), and zero for the padding."""
    return values[np.arange(len(chosen))[:, None], chosen] * (chosen >= 0)


def scatter(values: Floats, chosen: Ints, windows: Windows) -> Floats:
    """``values`` (windows, k, chosen) in their own columns of (windows, k, N)."""
    # The padding of -1 lands in a spare column.
    full = np.zeros((*values.shape[:2], windows.X.shape[1] + 1))
    full[np.arange(len(chosen))[:, None], :, chosen] = values.transpose(0, 2, 1)
    return full[:, :, :-1]
