"""Agreement with each paper, over many runs."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from mcq.harness.summarise.published import AGREEMENT_LIMIT, agreement
from mcq.harness.summarise.results import RunRecord
from mcq.harness.summarise.summaries import incidents
from mcq.reports.text import escape_markdown, label

_NOTHING = "\N{EN DASH}"
_SIMULATIONS = (
    "z is our value less the paper's, over a standard error that counts the Monte Carlo noise of "
    f"both and the paper's rounding. By chance, about 0.3% of values have |z| > "
    f"{AGREEMENT_LIMIT:g}. Fewer replications make agreement easier."
)
_APPLICATIONS = (
    "One sample gives no Monte Carlo error, and so no z. Gaps are in each table's own units and "
    "are not pooled. A run's notes say where its data differ from the paper's."
)


@dataclass(frozen=True)
class Card:
    """A table of scores. Each row has its run, or None if it is a paper's total."""

    title: str
    explanation: str
    header: tuple[str, ...]
    rows: list[tuple[RunRecord | None, list[str]]]


def paper(run: RunRecord) -> str:
    """What comes before the first dot of the experiment's name."""
    return label(run.experiment.name).partition(".")[0]


def in_order(runs: Sequence[RunRecord]) -> list[RunRecord]:
    """By paper and name, with table2 before table10."""

    def key(run: RunRecord) -> tuple[str, str]:
        return paper(run), re.sub(r"\d+", lambda digits: digits[0].zfill(9), run.experiment.name)

    return sorted(runs, key=key)


def cards(runs: Sequence[RunRecord]) -> list[Card]:
    """The simulations, then the data applications, of those that there are."""
    runs = in_order(runs)
    repeats = Counter(run.experiment.name for run in runs)

    def name(run: RunRecord) -> str:
        where = f" ({run.folder})" if repeats[run.experiment.name] > 1 else ""
        return label(run.experiment.name + where)

    simulations: list[tuple[RunRecord | None, list[str]]] = []
    for prefix, group in groupby(filter(_is_simulation, runs), paper):
        members = list(group)
        simulations += [(run, [name(run), *_simulation_scores([run])]) for run in members]
        if len(members) > 1:
            simulations.append((None, [f"All of {prefix}", *_simulation_scores(members)]))
    applications: list[tuple[RunRecord | None, list[str]]] = [
        (run, [name(run), *_application_scores(run)]) for run in runs if not _is_simulation(run)
    ]
    tested = ("Replications", "Values with z", f"Within {AGREEMENT_LIMIT:g} SE", "Share")
    gaps = ("Published values", "Mean absolute gap", "Median absolute gap")
    both = [
        Card("Simulations", _SIMULATIONS, ("Run", *tested, "Largest |z|", "Failures"), simulations),
        Card("Data applications", _APPLICATIONS, ("Run", *gaps, "Failures"), applications),
    ]
    return [card for card in both if card.rows]


def markdown(runs: Sequence[RunRecord]) -> str:
    parts = []
    for card in cards(runs):
        rows = [list(map(escape_markdown, card.header)), [":--"] + ["--:"] * (len(card.header) - 1)]
        for run, cells in card.rows:
            mark = "**" if run is None else ""
            rows.append([mark + escape_markdown(cell) + mark for cell in cells])
        table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        parts += [f"## {card.title}", table, escape_markdown(card.explanation)]
    return "\n\n".join(parts)


def _is_simulation(run: RunRecord) -> bool:
    return bool(_replications(run.results).max() > 1 or run.results["mc_se"].notna().any())


def _replications(results: pd.DataFrame) -> pd.Series:
    return (results["reps"] + results["failures"]).dropna()


def _simulation_scores(runs: Sequence[RunRecord]) -> list[str]:
    results = pd.concat(
        [run.results[["estimate", "published", "z", "reps", "failures"]] for run in runs]
    )
    scores, reps = agreement(results), _replications(results)
    extremes = sorted({reps.min(), reps.max()}) if len(reps) else []
    agrees = [_NOTHING] * 3
    if scores["tested"]:
        share, largest = scores["share_within_3_se"], results["z"].abs().max()
        agrees = [f"{scores['within_3_se']:,}", f"{share:.1%}", f"{largest:.1f}"]
    return [
        " to ".join(f"{n:,.0f}" for n in extremes) or _NOTHING,
        f"{scores['tested']:,}",
        *agrees,
        f"{sum(incidents(run)['failures'] for run in runs):,}",
    ]


def _application_scores(run: RunRecord) -> list[str]:
    gaps = (run.results["estimate"] - run.results["published"]).abs().dropna()
    sizes = [f"{gaps.mean():.3g}", f"{gaps.median():.3g}"] if len(gaps) else [_NOTHING] * 2
    return [f"{len(gaps):,}", *sizes, f"{incidents(run)['failures']:,}"]
