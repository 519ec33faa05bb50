"""Doubts about the target itself."""

import shlex

import numpy as np
import pandas as pd

# The 10% point of the Dickey-Fuller statistic with a constant.
UNIT_ROOT = -2.57
# An extreme that recurs at this share of the dates is a bound, and no coincidence.
AT_BOUND = 0.1


def cautions_about(target: pd.Series) -> list[str]:
    return [each for each in (trend_warning(target), _bound_warning(target)) if each]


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


def _bound_warning(target: pd.Series) -> str | None:
    for side, bound in (("lowest", target.min()), ("highest", target.max())):
        there = target == bound
        if there.sum() > 2 and there.mean() >= AT_BOUND:
            return (
                f"{target.name} is at its {side} value, {bound:g}, on {there.mean():.0%} of dates. "
                "The methods and the skew-t know no bound, so quantiles, shortfalls and "
                "probabilities near that value can be far off, and can pass it."
            )
    return None
