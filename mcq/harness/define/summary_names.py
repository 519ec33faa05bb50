"""The summaries that a table can have, by name."""

import re
from collections.abc import Mapping
from typing import TypeAlias

from mcq.errors import InputError

Summary: TypeAlias = str | float | Mapping[str, str | float]

NAMED_SUMMARIES = ("mean", "median", "sd", "variance", "mse", "rmse")

_QUANTILE = re.compile(r"(?:q|quantile[ :=]?)?(0?\.\d+|\d\.?\d*e-\d+)")


def summary_name(given: str | float) -> str:
    """Its one spelling. The quantile at 0.9 is ``"q0.9"``."""
    if given in NAMED_SUMMARIES:
        return str(given)
    if (match := _QUANTILE.fullmatch(str(given))) and 0 < float(match[1]) < 1:
        return f"q{float(match[1])!r}"
    raise InputError(
        f"unknown summary {given!r}; a summary must be one of {', '.join(NAMED_SUMMARIES)}, "
        "or a quantile's level such as 0.9"
    )


def summary_for(summary: Summary, metric: str) -> str:
    return summary_name(summary.get(metric, "mean") if isinstance(summary, Mapping) else summary)
