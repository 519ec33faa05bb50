"""Agreement with each paper, over many runs."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

from mcq.harness.summarise.published import AGREEMENT_LIMIT, agreement
from mcq.harness.summarise.results import RunRecord
from mcq.harness.summarise.summaries import incidents
from mcq.reports.standing import CHANCE, MARKS, Standing, standing
from mcq.reports.text import escape_markdown, label, markdown_table

_NOTHING = "\N{EN DASH}"
RULES = (
    f"A simulation agrees if its values beyond {AGREEMENT_LIMIT:g} standard errors are no more, "
    f"and no further out, than chance allows at the {CHANCE:.0%} level; an application, if "
    "every gap is within the paper's rounding. A known cause or a stand-in excuses only the rows "
    "that it names. Each table links to its reason."
)
_SIMULATIONS = (
    "z is our value less the paper's, over a standard error that counts the Monte Carlo noise of "
    f"both and the paper's rounding. By chance, about 0.3% of values have |z| > "
    f"{AGREEMENT_LIMIT:g}. Fewer replications make agreement easier."
)
_APPLICATIONS = (
    "One sample gives no Monte Carlo error, and so no z. Gaps are in each table's own units and "
    "are not pooled."
)


@dataclass(frozen=True)
class Scored:
    """A run, with a name and an anchor that no other run of the report has."""

    run: RunRecord
    name: str
    anchor: str
    standing: Standing


@dataclass(frozen=True)
class Card:
    """A table of scores. Each row has its run, or None if it is a paper's total."""

    title: str
    explanation: str
    header: tuple[str, ...]
    rows: list[tuple[Scored | None, list[str]]]


def paper(run: RunRecord) -> str:
    """What comes before the first dot of the experiment's name."""
    return label(run.experiment.name).partition(".")[0]


def score(runs: Sequence[RunRecord]) -> list[Scored]:
    """By paper and name, with table2 before table10."""

    def key(run: RunRecord) -> tuple[str, str]:
        return paper(run), re.sub(r"\d+", lambda digits: digits[0].zfill(9), run.experiment.name)

    repeats, scored = Counter(run.experiment.name for run in runs), []
    for number, run in enumerate(sorted(runs, key=key), start=1):
        where = f" ({run.folder})" if repeats[run.experiment.name] > 1 else ""
        name = label(run.experiment.name + where + " (partial)" * ("partial" in run.info))
        scored.append(Scored(run, name, f"run-{number}", standing(run)))
    return scored


def overview(
    scored: Sequence[Scored], link: Callable[[str, Scored], str], escape: Callable[[str], str]
) -> list[list[str]]:
    """The header, then each paper's tables under their marks, in the format of ``link``."""
    rows = [["Paper", *(mark.capitalize() for mark in MARKS)]]
    for prefix, group in groupby(scored, lambda each: paper(each.run)):
        cells: dict[str, list[str]] = {mark: [] for mark in MARKS}
        for each in group:
            cells[each.standing.mark].append(link(each.name.removeprefix(f"{prefix}."), each))
        rows.append([escape(prefix), *(", ".join(links) or _NOTHING for links in cells.values())])
    return rows


def cards(scored: Sequence[Scored]) -> list[Card]:
    """The simulations, then the data applications, of those that there are."""
    simulated = [each for each in scored if _is_simulation(each.run)]
    simulations: list[tuple[Scored | None, list[str]]] = []
    for prefix, group in groupby(simulated, lambda each: paper(each.run)):
        members = list(group)
        simulations += [(each, [each.name, *_simulation_scores([each.run])]) for each in members]
        if len(members) > 1:
            total = _simulation_scores([each.run for each in members])
            simulations.append((None, [f"All of {prefix}", *total]))
    applications: list[tuple[Scored | None, list[str]]] = [
        (each, [each.name, *_application_scores(each.run)])
        for each in scored
        if not _is_simulation(each.run)
    ]
    tested = ("Replications", "Values with z", f"Within {AGREEMENT_LIMIT:g} SE", "Share")
    gaps = ("Published values", "Mean absolute gap", "Median absolute gap")
    last = ("Failures", "Mark")
    both = [
        Card("Simulations", _SIMULATIONS, ("Run", *tested, "Largest |z|", *last), simulations),
        Card("Data applications", _APPLICATIONS, ("Run", *gaps, *last), applications),
    ]
    return [card for card in both if card.rows]


def markdown(runs: Sequence[RunRecord]) -> str:
    def link(text: str, to: Scored) -> str:
        return f"[{escape_markdown(text)}](#{to.anchor})"

    scored = score(runs)
    header, *rows = overview(scored, link, escape_markdown)
    parts = ["## Scorecard", markdown_table(header, rows, [False] * len(header))]
    parts.append(escape_markdown(RULES))
    for card in cards(scored):
        rows = [
            [*map(escape_markdown, cells), link(each.standing.mark, each)]
            if each
            else [*(f"**{escape_markdown(cell)}**" for cell in cells), ""]
            for each, cells in card.rows
        ]
        numeric = [False, *[True] * (len(card.header) - 2), False]
        table = markdown_table(list(map(escape_markdown, card.header)), rows, numeric)
        parts += [f"## {card.title}", table, escape_markdown(card.explanation)]
    items = (
        f'- <a id="{each.anchor}"></a>**{escape_markdown(each.name)}**: {each.standing.mark}. '
        + escape_markdown(" ".join(each.standing.reasons))
        for each in scored
    )
    return "\n\n".join([*parts, "## Reasons", "\n".join(items)])


def _is_simulation(run: RunRecord) -> bool:
    if run.info.get("reps") == 1:  # its summary may count something else, such as series
        return False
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
