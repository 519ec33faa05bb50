"""p-values for factors whose weights were fitted to the target."""

import numpy as np
import pandas as pd

from mcq.arrays import Floats
from mcq.models.base.coefficient_table import NotedTable, coefficient_table
from mcq.models.base.estimator import factor_names, quantile_of
from mcq.models.base.shifts import LEAST_ROWS, least_squares_fit, mean_loss, rank_pvalue
from mcq.models.base.windows import Windows
from mcq.models.panel.forecaster import PanelForecaster, WindowFits
from mcq.models.panel.passes import quantile_pass
from mcq.models.panel.refits import fits_to, quietly
from mcq.models.panel.training import Training

# A factor with a p-value this low stays in the target while the later ones are tested.
SIGNIFICANT = 0.05
BLANK = "The factors were fitted to y, so their slopes have no valid standard errors or limits."
NOTES = {
    "factors": f"{BLANK}\nEach pvalue ranks what a factor adds to the earlier ones among refits "
    "to y shifted in time.",
    "series": f"{BLANK}\nsummary(of='factors') tests the factors.",
}


def supervised_summary(model: PanelForecaster, of: str, n_shifts: int) -> pd.DataFrame:
    """The slopes, with p-values for the factors and blanks where no figure would be valid."""
    estimate = model.factor_coef_ if of == "factors" else model.coef_
    names = (
        factor_names(estimate.size)
        if of == "factors"
        else getattr(model, "feature_names_in_", None)
    )
    table = NotedTable(coefficient_table(estimate, np.full(estimate.size, np.nan), np.nan, names))
    table.attrs["note"] = NOTES[of]
    data = model._training_data()
    if data is None:
        table.attrs["note"] = f"{BLANK}\nThis fit was saved without its data: refit for p-values."
    elif data.y.size < LEAST_ROWS:
        table.attrs["note"] = f"{BLANK}\nA p-value needs at least {LEAST_ROWS} training rows."
    elif of == "factors":
        table["pvalue"] = factor_pvalues(model, data, estimate.size, n_shifts)
    return table


def factor_pvalues(model: PanelForecaster, data: Training, count: int, n_shifts: int) -> Floats:
    """For each factor, of the null that it adds nothing to the controls and the earlier ones.

    Every pass is repeated on shifted targets. What the significant factors before it explain is
    not shifted, so that they use up the same passes in each refit as in the fit.
    """
    data = data.net()
    quantile, pvalues = quantile_of(model), np.empty(count)
    with quietly():
        found = next(fits_to(model, [data]))
        observed, factors = _gains(*found, quantile, count), _factors(found[0], found[2])
        for k in range(count):
            if k == 0 or pvalues[k - 1] <= SIGNIFICANT:
                refits = fits_to(model, data.shifted(n_shifts, factors[:, :k]))
                shifted = np.array([_gains(*each, quantile, count) for each in refits])
            pvalues[k] = rank_pvalue(observed[k], shifted[:, k])
    return pvalues


def _nested_losses(
    windows: Windows, y: Floats, fits: WindowFits, quantile: float | None, counts: range
) -> Floats:
    """The last pass's mean loss with the first k factors and any controls, for k in ``counts``."""
    n, factors, losses = int(windows.n_train[0]), _factors(windows, fits), []
    controls = getattr(windows, "basis", np.empty((1, 0, y.size)))[0, :, :n].T
    for k in counts:
        design = np.column_stack([factors[:, :k], controls])
        if quantile is None:
            fitted = y[:n].mean() + least_squares_fit(y[:n], design)
        else:
            padded = np.zeros((1, factors[:, :k].shape[1], y.size))
            padded[0, :, :n] = factors[:, :k].T
            coef = quantile_pass(windows, padded, y, quantile)[0][0]
            fitted = coef[0] + design @ coef[1:]
        losses.append(mean_loss(y[:n] - fitted, quantile))
    return np.array(losses)


def _gains(
    windows: Windows, y: Floats, fits: WindowFits, quantile: float | None, count: int
) -> Floats:
    """The share of the loss before it that each factor takes away."""
    losses = _nested_losses(windows, y, fits, quantile, range(count + 1))
    return -np.diff(losses) / np.where(losses[:-1] > 0, losses[:-1], np.inf)


def _factors(windows: Windows, fits: WindowFits) -> Floats:
    """(training rows, k): the factors in use."""
    used = np.abs(fits.weights[0]).max(axis=1) > 0
    return windows.project(fits.weights)[0, used, : windows.n_train[0]].T
