"""Set a paper's values beside ours, and measure the gaps."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mcq.errors import InputError
from mcq.harness.define.layout import Layout
from mcq.harness.summarise.results import key_columns

if TYPE_CHECKING:
    import pandas as pd

    from mcq.harness.define.definitions import Experiment

AGREEMENT_LIMIT = 3.0  # standard errors

Row = dict[str, str]


def read_published(path: Path | None) -> list[Row]:
    """The rows of a tidy CSV of published values, as printed. Blank values are left out."""
    if path is None:
        return []
    rows = []
    for line, row in read_tidy(path, ("method", "metric", "published")):
        if not (text := row["published"]):
            continue
        if not math.isfinite(_number(text)):
            raise InputError(
                f"{path}, line {line}: the published value {text!r} is not a number. "
                "Write it as in -1234.5, or leave it blank."
            )
        rows.append(row)
    return rows


def read_tidy(
    path: Path, required: Sequence[str], whole_rows: bool = False
) -> list[tuple[int, Row]]:
    """The line number and text of each row under the header that has the ``required`` columns.

    A short row ends in blanks, unless ``whole_rows`` makes it an error.
    """
    from mcq.data.cells import read_sheet, text_of

    try:
        sheet = read_sheet(Path(path), None, None)
    except (InputError, OSError) as error:
        raise InputError(f"Cannot read {path}: {error}") from error
    if sheet.guessed_encoding:
        raise InputError(f"{path} does not say what its encoding is. Save it as CSV UTF-8.")
    lines = [(line, list(map(text_of, cells))) for line, cells in sheet.rows]
    lacking = [sorted(set(required) - set(cells)) for _, cells in lines] or [sorted(required)]
    if missing := min(lacking, key=len):
        raise InputError(f"{path} lacks the column(s) {', '.join(missing)}, in lower case.")
    (_, header), *body = lines[lacking.index([]) :]
    names = list(filter(None, header))
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{path} has two columns named {repeated[0]!r}.")
    # Spreadsheets separate cells by semicolons where the decimal mark is a comma.
    commas = sheet.delimiter == ";" and not any(
        re.fullmatch(r"\W?\d*\.\d+", text) for _, cells in body for text in cells
    )
    rows = []
    for line, cells in body:
        short = whole_rows and len(cells) <= header.index(names[-1])
        if short or any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(cells)} cells, but the header has {len(header)}."
            )
        padded = zip(header, cells + [""] * len(header), strict=False)
        rows.append((line, {name: _plain_number(text, commas) for name, text in padded if name}))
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


def _plain_number(text: str, decimal_comma: bool) -> str:
    """A number as Python spells it, with a PDF's minus sign replaced. Other text is unchanged."""
    plain = re.sub("^[\N{MINUS SIGN}\N{EN DASH}]", "-", text)
    plain = plain.replace(",", ".") if decimal_comma else plain
    return text if math.isnan(_number(plain)) else plain


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
