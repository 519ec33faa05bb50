"""Checks of a quantile autoregression in a few named directions."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mcq.arrays import Floats, Matrix, Seed, Vector
from mcq.errors import InputError, McqWarning
from mcq.inference.results import HypothesisTest
from mcq.inference.specification import standardised
from mcq.models.autoregression.lags import lag_order, lagged_design
from mcq.models.base import checks
from mcq.models.base.calendar import shared_calendar
from mcq.models.base.estimator import factor_names
from mcq.models.regression.long_run import near_unit_root
from mcq.models.regression.quantile_process import quantile_grid
from mcq.models.regression.quantreg import solve_quantiles
from mcq.models.regression.standard_errors import QuantileFit, check_slopes, many_ties

LEVELS = np.arange(1, 20) / 20
FURTHER_LAGS = 3
VOLATILITY_MEMORY = 8
LEAST_ROWS = 20
MOVES = ("centre", "spread")


@dataclass(frozen=True, repr=False)
class DirectionChecks(HypothesisTest):
    """``table`` has a row a direction; ``direction`` names the one with the largest statistic.

    Each p-value allows for all the checks, so the least of them is ``pvalue``.
    """

    direction: str = ""
    lags: int = 1
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        table = self.table.rename_axis(None).to_string(float_format="{:.3f}".format)
        return "\n".join([super().__repr__(), *(f"    {row}" for row in table.splitlines())])


def qar_checks(
    y: Vector,
    factors: Matrix | None = None,
    lags: int | str = 1,
    *,
    max_lags: int = 8,
    n_draws: int = 1999,
    random_state: Seed = 0,
) -> DirectionChecks:
    """Test a quantile autoregression for a further lag, an omitted factor or changing volatility.

    If the model is right, where ``y`` falls among its fitted quantiles is an independent uniform
    draw. Each check correlates that rank, or its distance from the middle, with something known
    a period before: one of the next three lags, a factor, or the size of recent errors. The
    statistic is the largest of these z scores, and its null comes from ``n_draws`` samples of
    uniform ranks. The scores are those of Gutenbrunner, Jureckova, Koenker and Portnoy (1993).

    ``y`` and ``factors`` share one calendar. ``lags`` is a number or ``"bic"``.
    """
    n_draws, rng = checks.check_count(n_draws, "n_draws", 19), checks.as_generator(random_state)
    series, common = standardised(checks.as_vector(y), "y"), {}
    shared_calendar(y=y)
    if factors is not None:
        matrix = standardised(checks.as_matrix(factors, "factors"), "A factor")
        shared_calendar(y=y, factors=factors)
        labels = getattr(factors, "columns", factor_names(matrix.shape[1]))
        if isinstance(factors, pd.Series) and factors.name is not None:
            labels = [factors.name]
        common = dict(zip(map(str, labels), matrix.T, strict=True))
        if len(common) < matrix.shape[1]:
            raise InputError("Two factors have one name.")
    order = lag_order(series, lags, max_lags, quantile_grid(None))
    first = order + FURTHER_LAGS
    if series.size < (least := first + order + LEAST_ROWS):
        raise InputError(f"The checks need {least} rows at lags={order}, not {series.size}.")
    (design, names), target = lagged_design(series[FURTHER_LAGS:], order), series[first:]
    coef = solve_quantiles(design, target, LEVELS, None, names)[:, :, 0]
    residuals = QuantileFit(design, target, LEVELS, coef).rows()[2]
    if many_ties(residuals, order + 1).any():
        message = "y has many tied values, so its ranks are not uniform and the p-value is rough."
        warnings.warn(message, McqWarning, stacklevel=2)
    if near_unit_root(series) and any(map(near_unit_root, common.values())):
        message = (
            "y and a factor are both close to a unit root for their length, so the p-value can be "
            "too small. Consider checking their changes."
        )
        warnings.warn(message, McqWarning, stacklevel=2)
    spread = _spread(residuals)
    probes = _probes(series, first, common, residuals[:, LEVELS.size // 2] / spread)
    slopes = [check_slopes(design, r, q) for r, q in zip(residuals.T, LEVELS, strict=True)]
    scores = _rank_scores()
    observed = np.column_stack(slopes) @ np.diff(scores, axis=0)
    ranks = rng.integers(len(scores), size=(n_draws, target.size), dtype=np.int8)
    drawn = {move: scores[:, j][ranks] for j, move in enumerate(MOVES)}
    rows, largest = [], np.zeros(n_draws)
    for direction, cause, move, values in probes:
        probe = _beyond(values, design, spread, cause)
        np.maximum(largest, np.abs(drawn[move] @ probe), out=largest)
        z = float(observed[:, MOVES.index(move)] @ probe)
        rows.append((direction, f"{cause} {'raises' if z > 0 else 'lowers'} the {move}", abs(z)))
    table = pd.DataFrame(rows, columns=["direction", "strongest", "statistic"])
    table = table.loc[table.groupby("direction", sort=False)["statistic"].idxmax()]
    table = table.set_index("direction")
    table["pvalue"] = [(1 + (largest >= z).sum()) / (n_draws + 1) for z in table["statistic"]]
    direction = str(table["statistic"].idxmax())
    return DirectionChecks(
        "Checks of the quantile autoregression, by direction",
        f"the QAR({order}) gives the quantiles of y",
        f"it lacks a further lag{', a factor' * bool(common)} or changing volatility",
        float(table["statistic"].max()),
        float(table["pvalue"].min()),
        notes=(f"{target.size} rows, {n_draws} simulated samples; largest for: {direction}",),
        direction=direction,
        lags=order,
        table=table,
    )


def _probes(
    series: Floats, first: int, factors: dict[str, Floats], errors: Floats
) -> list[tuple[str, str, str, Floats]]:
    """Each check's direction, its cause, what that would move, and its values from row first."""
    probes = [
        ("further lag", f"lag {lag}", "centre", series[first - lag : -lag])
        for lag in range(first - FURTHER_LAGS + 1, first + 1)
    ]
    for name, values in factors.items():
        direction = name if name.startswith("factor") else f"factor {name}"
        probes += [(direction, name, move, values[first - 1 : -1]) for move in MOVES]
    # Capped, so that one outlier is not a direction of its own.
    sizes = np.minimum(np.abs(errors), np.quantile(np.abs(errors), 0.98))
    before = np.r_[0.0, sizes[:-1] - sizes.mean()]
    recent = np.convolve(before, np.ones(VOLATILITY_MEMORY))[: before.size]
    for cause, values in (("the last error's size", before), ("recent errors' size", recent)):
        probes.append(("changing volatility", cause, "spread", values))
    return probes


def _rank_scores() -> Floats:
    """(bins, 2): standardised scores of the centre and the spread, between the fitted levels."""
    centre = ndtri((np.arange(LEVELS.size + 1) + 0.5) / (LEVELS.size + 1))
    scores = np.column_stack([centre, centre**2])
    return (scores - scores.mean(axis=0)) / scores.std(axis=0)


def _spread(residuals: Floats) -> Floats:
    """Each row's fitted scale, kept from zero: the model lets it move with the lags."""
    half = LEVELS.size // 2
    widths = np.maximum(residuals[:, :half].mean(axis=1) - residuals[:, -half:].mean(axis=1), 0.0)
    if not widths.any():
        raise InputError("The fitted quantiles coincide: y has too few distinct values to check.")
    return np.maximum(widths, widths.mean() / 3)


def _beyond(values: Floats, design: Floats, spread: Floats, cause: str) -> Floats:
    """The unit part of ``values`` that the model's own estimation error cannot move."""
    weighted = design.T / spread
    rest = values - design @ np.linalg.solve(weighted @ design, weighted @ values)
    if np.linalg.norm(rest) <= 1e-8 * np.linalg.norm(values):
        raise InputError(f"The model's own lags determine {cause}, so it cannot be checked.")
    return rest / np.linalg.norm(rest)
