"""How the methods did in the backtest."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mcq.evaluation.accuracy import diebold_mariano
from mcq.evaluation.confidence_set import model_confidence_set
from mcq.evaluation.coverage import coverage_test
from mcq.evaluation.scores import check_loss
from mcq.forecasting.methods import BENCHMARK

CONFIDENCE = 0.9


def losses(forecasts: pd.DataFrame, actual: pd.Series) -> pd.DataFrame:
    """Check losses by date and level."""
    known = forecasts.loc[actual.index]
    return pd.DataFrame({level: check_loss(actual, each, level) for level, each in known.items()})


def equal_loss_pvalue(loss: pd.Series, rival: pd.Series, steps: int) -> float:
    """Two-sided, and NaN if the forecasts overlap too much for a test."""
    if len(loss) < 2 * steps:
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
    if scores.shape[1] > 1 and len(scores) >= 2 * steps:
        found = model_confidence_set(scores, CONFIDENCE, horizon=steps)
        table["mcs_pvalue"], table["included"] = found["pvalue"], found["included"]
    return table.rename_axis("method").reset_index().sort_values("check_loss", kind="stable")


def calibration(forecasts: pd.DataFrame, actual: pd.Series, steps: int) -> pd.DataFrame:
    """By level: the share of outcomes at or below the forecast, and a test that it is the level."""
    rows = []
    for level, forecast in forecasts.loc[actual.index].items():
        hits, pvalue = actual <= forecast, np.nan
        if len(hits) >= 2 * steps:
            inside, coverage = (hits, level) if level > 0.5 else (~hits, 1 - level)
            pvalue = coverage_test(inside, coverage, horizon=steps).pvalue
        rows.append((level, hits.mean(), pvalue, len(hits)))
    return pd.DataFrame(rows, columns=["quantile", "hit_rate", "pvalue", "forecasts"])
