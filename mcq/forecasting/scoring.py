"""How the methods did in the backtest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mcq.arrays import Bools
from mcq.evaluation.accuracy import diebold_mariano
from mcq.evaluation.confidence_set import model_confidence_set
from mcq.evaluation.coverage import coverage_test
from mcq.evaluation.scores import check_loss
from mcq.forecasting.methods import BENCHMARK

CONFIDENCE = 0.9
# Comparisons of mean losses rest on a normal approximation, which a handful does not reach.
LEAST_FORECASTS = 10


def losses(forecasts: pd.DataFrame, actual: pd.Series) -> pd.DataFrame:
    """Check losses by date and level."""
    known = forecasts.loc[actual.index]
    return pd.DataFrame({level: check_loss(actual, each, level) for level, each in known.items()})


def equal_loss_pvalue(loss: pd.Series, rival: pd.Series, steps: int) -> float:
    """Two-sided, and NaN if the forecasts are too few, or overlap too much, for a test."""
    if len(loss) < max(2 * steps, LEAST_FORECASTS):
        return np.nan
    return float(diebold_mariano(loss, rival, steps, variance="cosine").pvalue)


def league(forecasts: Mapping[str, pd.DataFrame], actual: pd.Series, steps: int) -> pd.DataFrame:
    """By level and method, best first."""
    rows, scores = [], {name: losses(each, actual) for name, each in forecasts.items()}
    for level, baseline in scores[BENCHMARK].items():
        for name, table in forecasts.items():
            loss, skill, pvalue = scores[name][level], np.nan, np.nan
            if name != BENCHMARK and baseline.any():
                skill = 1 - loss.sum() / baseline.sum()
                pvalue = equal_loss_pvalue(loss, baseline, steps)
            hits = actual <= table.loc[actual.index, level]
            rows.append((level, name, loss.mean(), skill, pvalue, hits.mean()))
    columns = ["quantile", "method", "check_loss", "quantile_r2", "dm_pvalue", "hit_rate"]
    return pd.DataFrame(rows, columns=columns).sort_values(["quantile", "check_loss"])


def ranking(forecasts: Mapping[str, pd.DataFrame], actual: pd.Series, steps: int) -> pd.DataFrame:
    """By method, on the mean loss over the levels, with the model confidence set."""
    scores = pd.DataFrame({n: losses(each, actual).mean(axis=1) for n, each in forecasts.items()})
    table = scores.mean().to_frame("check_loss")
    table["relative_loss"] = table["check_loss"] / (table["check_loss"][BENCHMARK] or np.nan)
    table["mcs_pvalue"], table["included"] = np.nan, True
    if scores.shape[1] > 1 and len(scores) >= max(2 * steps, LEAST_FORECASTS):
        found = model_confidence_set(scores, CONFIDENCE, horizon=steps)
        table["mcs_pvalue"], table["included"] = found["pvalue"], found["included"]
    return table.rename_axis("method").reset_index().sort_values("check_loss", kind="stable")


def calibration(forecasts: pd.DataFrame, actual: pd.Series, steps: int) -> pd.DataFrame:
    """By level: the share of outcomes at or below the forecast, and a test that it is the level.

    ``below`` and ``above`` leave out the outcomes that equal their forecast, but for rounding.
    """
    rows, rounding = [], 1e-9 * np.ptp(actual) + 1e-13 * actual.abs().max()
    for level, forecast in forecasts.loc[actual.index].items():
        errors, pvalue = (actual - forecast).to_numpy(), np.nan
        below, above = errors < -rounding, errors > rounding
        if errors.size >= 2 * steps:
            hits = _with_ties(below, ~(below | above), level)
            inside, coverage = (hits, level) if level > 0.5 else (~hits, 1 - level)
            pvalue = coverage_test(inside, coverage, horizon=steps).pvalue
        rows.append((level, (errors <= 0).mean(), below.mean(), above.mean(), pvalue, errors.size))
    columns = ["quantile", "hit_rate", "below", "above", "pvalue", "forecasts"]
    return pd.DataFrame(rows, columns=columns)


def _with_ties(below: Bools, tied: Bools, level: float) -> Bools:
    """A quantile is right if some share of the ties brings ``below`` to its level."""
    ties, hits = np.flatnonzero(tied), below.copy()
    wanted = int(np.clip(round(level * below.size) - below.sum(), 0, ties.size))
    hits[ties[np.linspace(0, ties.size, wanted, endpoint=False).astype(int)]] = True
    return hits
