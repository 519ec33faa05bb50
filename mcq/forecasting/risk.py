"""What a skew-t through the quantiles says: tail means, a density, and the odds of a threshold."""

import numpy as np
import pandas as pd

from mcq.evaluation.skew_t import SkewT

TAIL = 0.05
LEAST_LEVELS = 4


def density(quantiles: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The fit with its tail means, and its density on a grid. None if there can be no fit."""
    if len(quantiles) < LEAST_LEVELS or quantiles.nunique() == 1:
        return None
    fit = SkewT.from_quantiles(quantiles.index.to_numpy(float), quantiles.to_numpy())
    risk = fit.summary().drop(columns="crossings")
    risk["tail"] = TAIL
    risk["expected_shortfall"] = float(fit.expected_shortfall(TAIL))
    risk["longrise"] = float(fit.longrise(1 - TAIL))
    grid = np.linspace(fit.ppf(0.003), fit.ppf(0.997), 400)
    return risk, pd.DataFrame({"value": grid, "density": fit.pdf(grid)})


def probability_below(forecasts: pd.DataFrame, threshold: float) -> pd.DataFrame:
    """By date, with each skew-t's ``fit_error``. Equal quantiles are taken as a certainty."""
    lowest = forecasts.iloc[:, 0]
    table = pd.DataFrame({"probability": (lowest < threshold).astype(float), "fit_error": 0.0})
    if (spread := forecasts.iloc[:, -1] > lowest).any():
        fit = SkewT.from_quantiles(forecasts.columns.to_numpy(float), forecasts[spread])
        table.loc[spread, "probability"] = fit.cdf(threshold)
        table.loc[spread, "fit_error"] = fit.fit_error
    return table
