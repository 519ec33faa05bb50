"""Coefficients across quantiles, as a table and as a figure."""

from collections.abc import Hashable, Sequence
from math import ceil
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from mcq.arrays import Floats, Matrix, Seed, Vector
from mcq.errors import InputError
from mcq.models.base import checks
from mcq.models.base.coefficient_table import coefficient_table, normal_reach
from mcq.models.regression import small_sample
from mcq.models.regression.quantreg import check_weights, solve_quantiles
from mcq.models.regression.standard_errors import METHODS, QuantileFit
from mcq.style import STYLE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_coefficients(
    X: Matrix,
    y: Vector,
    quantiles: Vector | float | None = None,
    *,
    se: str | None = None,
    level: float = 0.95,
    fit_intercept: bool = True,
    sample_weight: Vector | None = None,
    n_draws: int = 499,
    block_length: int | None = None,
    random_state: Seed = 0,
    horizon: int | None = None,
    clusters: ArrayLike | None = None,
) -> "Figure":
    """A panel for each coefficient of a quantile regression, across quantiles, with its band.

    The bands hold at each quantile separately. By default there are 17 quantiles, from 0.1 to
    0.9. The options are those of ``QuantileRegression`` and its ``summary``.
    """
    design, target, levels = checks.as_matrix(X), checks.as_vector(y), quantile_grid(quantiles)
    weights, terms = check_weights(sample_weight, design), term_names(X, design.shape[1])
    checks.check_paired(X=X, y=y, sample_weight=sample_weight, clusters=clusters)
    if checks.check_flag(fit_intercept, "fit_intercept"):
        design, terms = np.column_stack([np.ones(len(design)), design]), ["intercept", *terms]
    coef = solve_quantiles(design, target, levels, weights, list(map(str, terms)))[:, :, 0]
    fit = QuantileFit(design, target, levels, coef, weights)
    table = process_table(
        fit, terms, se, level, n_draws, block_length, random_state, horizon, clusters
    )
    return draw_process(table, error_method(se, horizon, clusters), level)


def quantile_grid(quantiles: Vector | float | None) -> Floats:
    """Rising and distinct; by default, 17 from 0.1 to 0.9."""
    if quantiles is None:
        return np.arange(2, 19) / 20
    return np.unique(checks.check_quantiles(quantiles))


def term_names(X: Matrix, count: int) -> list[Hashable]:
    if isinstance(X, pd.Series) and X.name is not None:
        return [X.name]
    return list(X.columns) if isinstance(X, pd.DataFrame) else [f"x{j}" for j in range(count)]


def error_method(se: str | None, horizon: int | None, clusters: ArrayLike | None) -> str:
    """The name of the standard errors that these options ask for."""
    if se is None:
        se = "cluster" if clusters is not None else "adjusted" if horizon is None else "hac"
    checks.check_choice(se, "se", (*small_sample.METHODS, *METHODS))
    if horizon is not None and se != "hac":
        raise InputError(f"horizon applies to se='hac', not to se={se!r}.")
    if (clusters is not None) != (se == "cluster"):
        raise InputError("se='cluster' needs clusters, a label for each row; no other takes them.")
    return se


def process_table(
    fit: QuantileFit,
    terms: Sequence[Hashable],
    se: str | None,
    level: float,
    n_draws: int,
    block_length: int | None,
    random_state: Seed,
    horizon: int | None = None,
    clusters: ArrayLike | None = None,
) -> pd.DataFrame:
    """A row for each quantile and term."""
    reach, method = normal_reach(level), error_method(se, horizon, clusters)
    pairs = [(quantile, term) for quantile in fit.quantiles for term in terms]
    index = pd.MultiIndex.from_tuples(pairs, names=["quantile", "term"])
    if method in METHODS:
        roots = fit.covariance_roots(method, n_draws, block_length, random_state)
        errors = np.linalg.norm(roots, axis=2)
        return coefficient_table(fit.coef.T.ravel(), errors.ravel(), reach, index)
    if block_length is not None:
        raise InputError(f"block_length applies to se='block', not to se={method!r}.")
    errors, df = small_sample.small_sample_errors(fit, se, horizon, clusters)
    reaches = stdtrit(df.ravel(), 0.5 + level / 2)
    table = coefficient_table(fit.coef.T.ravel(), errors.ravel(), reaches, index)
    table["pvalue"] = 2 * stdtr(df.ravel(), -np.abs(table["z"].to_numpy()))
    return table


def draw_process(table: pd.DataFrame, se: str, level: float) -> "Figure":
    """The figure of a ``process_table``."""
    import matplotlib.style
    from matplotlib.figure import Figure

    quantiles = table.index.unique("quantile").to_numpy()
    count = len(table) // quantiles.size
    columns = 2 if count == 4 else min(count, 3)
    rows = ceil(count / columns)
    with matplotlib.style.context(STYLE, after_reset=True):
        figure = Figure(figsize=(6.5, 2.1 * rows + 0.6), dpi=130, layout="constrained")
        for j in range(count):
            term, panel = table.iloc[j::count], figure.add_subplot(rows, columns, j + 1)
            if quantiles.size > 1:
                panel.fill_between(quantiles, term["lower"], term["upper"], alpha=0.2, linewidth=0)
            else:
                panel.vlines(quantiles, term["lower"], term["upper"])
            panel.plot(quantiles, term["estimate"], marker=".")
            panel.set(title=str(term.index[0][1]), xlim=(0, 1), axisbelow=True)
            if term["lower"].min() <= 0 <= term["upper"].max():
                panel.axhline(0, color="black", linewidth=0.6, linestyle=":")
        figure.supxlabel(f"Quantile (pointwise {100 * level:g}% bands, {se} standard errors)")
        figure.supylabel("Coefficient")
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure
