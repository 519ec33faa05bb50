"""The findings of a backtest, in plain words."""

import shlex

import numpy as np
import pandas as pd

from mcq.forecasting.methods import BENCHMARK
from mcq.forecasting.scoring import CONFIDENCE, equal_loss_pvalue, losses
from mcq.forecasting.words import percent

SIGNIFICANCE = 0.05
# The 10% point of the Dickey-Fuller statistic with a constant.
UNIT_ROOT = -2.57
# A tail needs this many expected outcomes before a pass means anything.
LEAST_EXPECTED = 2


def trend_warning(target: pd.Series) -> str | None:
    """Words for a target that follows time closely, or that does not return to its mean."""
    values = target.to_numpy()
    before, change = values[:-1] - values[:-1].mean(), np.diff(values)
    trending = abs(np.corrcoef(values, np.arange(values.size))[0, 1]) > 0.8
    if not trending and (squares := before @ before):
        slope = before @ change / squares
        error = np.std(change - slope * before) / np.sqrt(squares)
        trending = slope > max(UNIT_ROOT * error, -0.05)
    if not trending:
        return None
    options = {5: "its log growth"} if values.min() > 0 else {}
    options[2] = "its change"
    advice = ", or ".join(
        f"--code {shlex.quote(f'{target.name}={code}')} for {what}"
        for code, what in options.items()
    )
    return (
        f"{target.name} looks like a trending level, whose past is a poor guide to its quantiles. "
        f"Use {advice} (in Python, mcq.apply_codes)."
    )


def against_benchmark(
    name: str, forecasts: pd.DataFrame, benchmark: pd.DataFrame, actual: pd.Series, steps: int
) -> str:
    gap, pvalue = _compared(forecasts, benchmark, actual, steps)
    return (
        f"{name}'s check loss was {_gap(gap)} that of {BENCHMARK}, the plain autoregression "
        f"({_evidence(pvalue)})."
    )


def on_panel(
    forecasts: pd.DataFrame,
    rival: pd.DataFrame,
    actual: pd.Series,
    steps: int,
    which: str,
    tail: float,
) -> str:
    """``rival`` ignores the panel, and ``which`` names it."""
    gap, pvalue = _compared(forecasts, rival, actual, steps)
    if pvalue < SIGNIFICANCE:
        finding = "helped" if gap < 0 else "did harm"
    else:
        finding = "made no clear difference"
    words = (
        f"The panel {finding}: with it, the loss was {_gap(gap)} that of {which} "
        f"({_evidence(pvalue)})."
    )
    if forecasts.shape[1] == 1:
        return words
    gap, pvalue = _compared(forecasts[[tail]], rival[[tail]], actual, steps)
    return f"{words} At the {percent(tail)} quantile it was {_gap(gap)} it ({_evidence(pvalue)})."


def on_confidence_set(ranking: pd.DataFrame) -> str:
    if ranking["mcs_pvalue"].isna().all():
        return "The backtest is too short for a model confidence set."
    inside, outside = (
        ", ".join(ranking["method"][ranking["included"] == k]) for k in (True, False)
    )
    rest = f"it rules out {outside}" if outside else "no method can be ruled out"
    return f"The {percent(CONFIDENCE)} model confidence set holds {inside}; {rest}."


def on_tails(calibration: pd.DataFrame) -> list[str]:
    """A sentence on each of the outermost levels."""
    lowest, highest = calibration.iloc[0], calibration.iloc[-1]
    tails = [lowest] if lowest["quantile"] < 0.5 else []
    return [_on_tail(row) for row in [*tails, *([highest] if highest["quantile"] > 0.5 else [])]]


def on_probability(table: pd.DataFrame, name: str, date: str) -> str:
    threshold, past = table["threshold"].iloc[-1], table.dropna(subset="actual")
    return (
        f"The probability that {name} is below {threshold:g} in {date} is "
        f"{table['probability'].iloc[-1]:.1%}. In the backtest it averaged "
        f"{past['probability'].mean():.1%}, and {(past['actual'] < threshold).mean():.1%} of "
        "outcomes were below."
    )


def _on_tail(row: pd.Series) -> str:
    level, rate, lower = row["quantile"], row["hit_rate"], row["quantile"] < 0.5
    seen, due = (rate, level) if lower else (1 - rate, 1 - level)
    fault = "understate" if seen > due else "overstate"
    if row["pvalue"] < SIGNIFICANCE:
        finding = f"is not calibrated, and {fault}s the risk"
    elif row["pvalue"] < 2 * SIGNIFICANCE:
        finding = f"is in doubt, and may {fault} the risk"
    elif np.isnan(row["pvalue"]) or due * row["forecasts"] < LEAST_EXPECTED:
        finding = "has too few outcomes to judge"
    else:
        finding = "looks calibrated"
    test = "" if np.isnan(row["pvalue"]) else f" ({_pvalue(row['pvalue'])})"
    return (
        f"The {'lower' if lower else 'upper'} tail {finding}: {seen:.1%} of outcomes fell "
        f"{'below' if lower else 'above'} the {percent(level)} quantile{test}."
    )


def _compared(
    forecasts: pd.DataFrame, rival: pd.DataFrame, actual: pd.Series, steps: int
) -> tuple[float, float]:
    ours, theirs = (losses(each, actual).mean(axis=1) for each in (forecasts, rival))
    gap = ours.sum() / theirs.sum() - 1 if theirs.any() else np.inf if ours.any() else 0.0
    return gap, equal_loss_pvalue(ours, theirs, steps)


def _gap(gap: float) -> str:
    if abs(gap) < 0.0005:
        return "the same as"
    size = "" if np.isinf(gap) else f"{abs(gap):.1%} "
    return size + ("below" if gap < 0 else "above")


def _evidence(pvalue: float) -> str:
    if np.isnan(pvalue):
        return "too few forecasts for a test"
    return f"{'' if pvalue < SIGNIFICANCE else 'not '}significant, {_pvalue(pvalue)}"


def _pvalue(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
