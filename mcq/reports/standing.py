"""Where a table stands against its paper: what its numbers show, and what its experiment says."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc, ndtr

from mcq.harness.define.differences import Difference
from mcq.harness.summarise.published import AGREEMENT_LIMIT, match_key, z_score
from mcq.harness.summarise.results import RunRecord
from mcq.reports.grid import resolve_layout
from mcq.reports.text import count, label

AGREES, KNOWN, STAND_IN, UNEXPLAINED = "agrees", "known cause", "stand-in data", "unexplained"
NOTHING = "nothing to compare"
MARKS = (AGREES, KNOWN, STAND_IN, UNEXPLAINED, NOTHING)
CHANCE = 0.01


class Standing(NamedTuple):
    """``mark`` is one of ``MARKS``, and ``reasons`` are paragraphs."""

    mark: str
    reasons: list[str]


def standing(run: RunRecord) -> Standing:
    """A declared cause excuses only the rows that it names. The others must agree."""
    results = run.results
    compared = results["published"].notna()
    digits = results["metric"].map(resolve_layout(run).digits_for).astype(float).fillna(0)
    gaps = (results["estimate"] - results["published"]).abs()
    close = (results["z"].abs() <= AGREEMENT_LIMIT) | (
        results["z"].isna() & (gaps <= 0.500001 * 10.0**-digits)
    )
    misses = compared & ~close

    def agree(rows: pd.Series) -> bool:
        tested, missed = rows & results["z"].notna(), rows & misses
        if not missed.any() or (missed & ~tested).any():
            return not missed.any()
        n, largest = int(tested.sum()), results["z"][tested].abs().max()
        so_many = bdtrc(int(missed.sum()) - 1, n, 2 * ndtr(-AGREEMENT_LIMIT))
        so_far = bdtrc(0, n, 2 * ndtr(-largest))
        return bool(min(so_many, so_far) >= CHANCE)

    declared = [(each, _rows(results, each)) for each in _in_force(run)]
    declared = [(each, rows) for each, rows in declared if rows.any()]
    kinds = {each.kind for each, _ in declared}
    excused = pd.Series(False, results.index)
    for each, rows in declared:
        excused |= rows & (each.kind != UNEXPLAINED)
    reasons = [_reason(each, results[rows], digits[rows]) for each, rows in declared]
    if not compared.any():
        mark = next((kind for kind in (UNEXPLAINED, STAND_IN, KNOWN) if kind in kinds), NOTHING)
        return Standing(mark, reasons or ["This run has no published values beside it."])
    if not agree(compared & ~excused) and not agree(compared):
        mark = UNEXPLAINED
        if UNEXPLAINED not in kinds:
            left = count(int((misses & ~excused).sum()), "differing value")
            reasons.append(f"The experiment gives no cause for {left}.")
    else:
        mark = STAND_IN if STAND_IN in kinds else AGREES if agree(compared) else KNOWN
    rule = f"{AGREEMENT_LIMIT:g} standard errors" if results["z"].notna().any() else "the rounding"
    tally = f"{(compared & close).sum():,} of {compared.sum():,} values are within {rule}"
    tally += ", which chance allows." if mark == AGREES and misses.any() else "."
    return Standing(mark, [tally, *reasons])


def _in_force(run: RunRecord) -> list[Difference]:
    options = run.info.get("options")
    changed = (options.get("set") if isinstance(options, dict) else None) or ()
    return [each for each in run.experiment.differences if each.unless_set not in changed]


def _rows(results: pd.DataFrame, difference: Difference) -> pd.Series:
    rows = pd.Series(True, results.index)
    for name, values in difference.where.items():
        wanted = set(map(match_key, _listed(values)))
        rows &= name in results and results[name].map(match_key).isin(wanted)
    return rows


def _listed(values: object) -> list[object]:
    return list(values) if isinstance(values, list | tuple | np.ndarray) else [values]


def _reason(difference: Difference, rows: pd.DataFrame, digits: pd.Series) -> str:
    scope = "; ".join(
        f"{label(name)} = {', '.join(map(label, _listed(values)))}"
        for name, values in difference.where.items()
    )
    reason = label(" ".join(difference.reason.split()))
    text = f"{difference.kind.capitalize()}{scope and f' ({scope})'}: {reason}"
    rows, paper_reps = rows[rows["z"].notna()], difference.paper_reps
    if paper_reps is None or rows.empty:
        return text
    z = [
        z_score(row.estimate, row.mc_se, row.reps, row.published, paper_reps, int(places))
        for row, places in zip(rows.itertuples(), digits[rows.index], strict=True)
    ]
    within, strict = ((np.abs(each) <= AGREEMENT_LIMIT).sum() for each in (z, rows["z"]))
    return (
        f"{text} If the paper had {count(paper_reps, 'replication')}, {within:,} of "
        f"these {len(z):,} values agree; at its stated count, {strict:,} do."
    )
