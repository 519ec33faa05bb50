"""Set a paper's values beside ours, and measure the gaps."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mcq.errors import InputError
from mcq.harness.results import Layout, key_columns

if TYPE_CHECKING:
    import pandas as pd

    from mcq.harness.definitions import Experiment

AGREEMENT_LIMIT = 3.0  # standard errors

Row = dict[str, str]


def read_published(path: Path | None) -> list[Row]:
    """The rows of a tidy CSV of published values, as printed. Blank values are left out."""
    if path is None:
        return []
    try:
        with open(path, newline="", encoding="utf-8-sig") as file:
            reader = csv.DictReader(file, restval="", skipinitialspace=True)
            rows = list(reader)
            missing = {"method", "metric", "published"} - set(reader.fieldnames or ())
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"Cannot read the published values in {path}: {error}") from error
    if missing:
        raise InputError(f"{path} lacks the column(s) {', '.join(sorted(missing))}.")
    rows = [row for row in rows if row["published"].strip()]
    for row in rows:
        if not math.isfinite(_number(row["published"])):
            raise InputError(f"{path}: the published value {row['published']!r} is not a number.")
    return rows


def printed_decimals(rows: Sequence[Row]) -> dict[str, int]:
    """The decimals of each metric: the most that any value shows, as trailing zeros get lost."""
    decimals: dict[str, int] = {}
    for row in rows:
        shown = -int(Decimal(row["published"]).as_tuple().exponent)
        decimals[row["metric"]] = max(decimals.get(row["metric"], 0), shown)
    return decimals


def match_key(value: Any) -> str:
    """Text that is the same for equal design values, such as ``0.1 + 0.2`` and ``"0.3"``."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool | np.bool_) or math.isnan(number := _number(value)):
        return str(value)
    return f"{round(number, 12) + 0.0:.10g}"


def z_score(
    estimate: float, mc_se: float, reps: float, published: float, paper_reps: int, decimals: int
) -> float:
    """The gap over its standard error: our noise, the paper's, and the paper's rounding."""
    if not all(map(math.isfinite, (estimate, mc_se, published))):
        return math.nan
    if not reps > 0:
        reps = paper_reps
    variance = mc_se**2 * reps
    total = estimate * reps
    if abs(total - round(total)) < 1e-7:
        # A proportion or a count can show no spread by luck. Were both tables right, it would
        # have the pooled mean, and whole numbers with that mean vary by at least p (1 - p).
        p = (total + published * paper_reps) / (reps + paper_reps) % 1
        variance = max(variance, p * (1 - p))
    rounding = 10.0 ** (-2 * decimals) / 12
    return (estimate - published) / math.sqrt(variance * (1 / reps + 1 / paper_reps) + rounding)


def join_published(
    results: pd.DataFrame, experiment: Experiment, comparable: Sequence[bool]
) -> pd.DataFrame:
    """Add ``published`` and ``z``, which stay blank in the rows that are not ``comparable``."""
    rows = read_published(experiment.published)
    if not rows:
        return results.assign(published=math.nan, z=math.nan)
    shared = [name for name in key_columns(results) if name in rows[0]]
    matches: dict[tuple[str, ...], set[float]] = {}
    for row in rows:
        key = tuple(match_key(row[name]) for name in shared)
        matches.setdefault(key, set()).add(float(row["published"]))

    decimals, layout = printed_decimals(rows), experiment.layout or Layout()
    paper_reps = experiment.published_reps or experiment.reps
    published, z = np.full((2, len(results)), math.nan)
    for i, ours in enumerate(results.to_dict("records")):
        found = matches.get(tuple(match_key(ours[name]) for name in shared), set())
        if comparable[i] and len(found) == 1:
            (published[i],) = found
            places = decimals.get(ours["metric"]) or layout.digits_for(ours["metric"]) or 0
            z[i] = z_score(
                ours["estimate"], ours["mc_se"], ours["reps"], published[i], paper_reps, places
            )
    return results.assign(published=published, z=z)


def agreement(results: pd.DataFrame) -> dict[str, Any]:
    """How many values were compared, how many have a z, how many agree, and the mean gap."""
    gaps = (results["estimate"] - results["published"]).abs().dropna()
    z = results["z"].abs().dropna()
    within = int((z <= AGREEMENT_LIMIT).sum())
    return {
        "compared": len(gaps),
        "tested": len(z),
        "within_3_se": within,
        "share_within_3_se": within / len(z) if len(z) else None,
        "mean_absolute_gap": float(gaps.mean()) if len(gaps) else None,
    }


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
