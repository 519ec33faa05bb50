"""The findings of a backtest, in plain words."""

import numpy as np
import pandas as pd

from mcq.forecasting.methods import BENCHMARK
from mcq.forecasting.scoring import CONFIDENCE, equal_loss_pvalue, losses
from mcq.forecasting.words import percent

SIGNIFICANCE = 0.05
# A tail needs this many expected outcomes before a pass means anything.
LEAST_EXPECTED = 2
# A tail that holds this many times its share, or as much less, does not look calibrated.
FAR_OFF = 2
# A probability this far outside what the quantiles allow would mislead.
MISFIT = 0.02
# A confidence set that keeps a method with this multiple of the best loss says little.
FAR_WORSE = 1.5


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
    words = (
        f"The panel {_effect(gap, pvalue)}: with it, the loss was {_gap(gap)} that of {which} "
        f"({_evidence(pvalue)})."
    )
    if forecasts.shape[1] == 1:
        return words
    gap, pvalue = _compared(forecasts[[tail]], rival[[tail]], actual, steps)
    return (
        f"{words} At the {percent(tail)} quantile alone it {_effect(gap, pvalue)}, with a loss "
        f"{_gap(gap)} that ({_evidence(pvalue)})."
    )


def on_confidence_set(ranking: pd.DataFrame) -> str:
    if ranking["mcs_pvalue"].isna().all():
        return "The backtest is too short for a model confidence set."
    inside, outside = (
        ", ".join(ranking["method"][ranking["included"] == k]) for k in (True, False)
    )
    rest = f"it rules out {outside}" if outside else "no method can be ruled out"
    words = f"The {percent(CONFIDENCE)} model confidence set holds {inside}; {rest}."
    kept = ranking[ranking["included"]].set_index("method")["check_loss"]
    if not 0 < FAR_WORSE * kept.min() < kept.max():
        return words
    return (
        f"{words} The test is weak here: it keeps {kept.idxmax()}, whose loss was "
        f"{kept.max() / kept.min():.1f} times the best."
    )


def on_calibration(calibration: pd.DataFrame) -> list[str]:
    """A sentence on each of the outermost levels, and on the median if it is off."""
    lowest, highest = calibration.iloc[0], calibration.iloc[-1]
    words = [_on_tail(lowest)] if lowest["quantile"] < 0.5 else []
    words += [_on_tail(highest)] if highest["quantile"] > 0.5 else []
    for _, row in calibration.query("quantile == 0.5 and pvalue < @SIGNIFICANCE").iterrows():
        fault, side = ("high", "below") if row["below"] > row["above"] else ("low", "above")
        words.append(
            f"The median is too {fault}: {row[side]:.1%} of outcomes fell {side} it "
            f"({_pvalue(row['pvalue'])})."
        )
    return words


def on_probability(table: pd.DataFrame, name: str, when: str) -> str:
    threshold, past = table["threshold"].iloc[-1], table.dropna(subset="actual")
    words = (
        f"The probability that {name} is below {threshold:g} {when} is "
        f"{table['probability'].iloc[-1]:.1%}. In the backtest it averaged "
        f"{past['probability'].mean():.1%}, and {(past['actual'] < threshold).mean():.1%} of "
        "outcomes were below."
    )
    if (equal := past["actual"] == threshold).sum() < 2:
        return words
    return (
        f"{words} Another {equal.mean():.1%} equalled {threshold:g}, and a density counts many of "
        "those as below: choose a threshold between two possible values."
    )


def on_misfit(probability: float, threshold: float, quantiles: pd.Series) -> list[str]:
    """Words if the skew-t's probability contradicts the quantiles that it was fitted to."""
    low = max(quantiles.index[quantiles < threshold], default=0.0)
    high = min(quantiles.index[quantiles > threshold], default=1.0)
    if low - MISFIT <= probability <= high + MISFIT:
        return []
    return [
        "The skew-t behind that probability fits poorly: the quantiles themselves put it between "
        f"{percent(low)} and {percent(high)}."
    ]


def _on_tail(row: pd.Series) -> str:
    level, lower = row["quantile"], row["quantile"] < 0.5
    side, due = ("below", level) if lower else ("above", 1 - level)
    seen, tied = row[side], 1 - row["below"] - row["above"]
    fault = "understate" if seen > due else "overstate"
    if row["pvalue"] < SIGNIFICANCE:
        finding = f"is not calibrated, and {fault}s the risk"
    elif row["pvalue"] < 2 * SIGNIFICANCE:
        finding = f"is in doubt, and may {fault} the risk"
    elif np.isnan(row["pvalue"]) or due * row["forecasts"] < LEAST_EXPECTED:
        finding = "has too few outcomes to judge"
    elif seen > FAR_OFF * due or seen + tied < due / FAR_OFF:
        finding = "is off its level, though by no more than chance allows"
    else:
        finding = "looks calibrated"
    ties = f", and {tied:.1%} on it" if tied * row["forecasts"] > 0.5 else ""
    test = "" if np.isnan(row["pvalue"]) else f" ({_pvalue(row['pvalue'])})"
    return (
        f"The {'lower' if lower else 'upper'} tail {finding}: {seen:.1%} of outcomes fell "
        f"{side} the {percent(level)} quantile{ties}{test}."
    )


def _compared(
    forecasts: pd.DataFrame, rival: pd.DataFrame, actual: pd.Series, steps: int
) -> tuple[float, float]:
    ours, theirs = (losses(each, actual).mean(axis=1) for each in (forecasts, rival))
    gap = ours.sum() / theirs.sum() - 1 if theirs.any() else np.inf if ours.any() else 0.0
    return gap, equal_loss_pvalue(ours, theirs, steps)


def _effect(gap: float, pvalue: float) -> str:
    if pvalue < SIGNIFICANCE:
        return "helped" if gap < 0 else "did harm"
    if pvalue < 2 * SIGNIFICANCE:
        return "may have helped" if gap < 0 else "may have done harm"
    return "made no clear difference"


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
