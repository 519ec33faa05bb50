"""The sentences around a table, the same in every format."""

from mcq.harness.define.layout import Layout
from mcq.harness.summarise.published import AGREEMENT_LIMIT, agreement
from mcq.harness.summarise.results import RunRecord
from mcq.harness.summarise.summaries import incidents
from mcq.reports.grid import DISAGREES, HAS_FAILURES, PAPER, constants
from mcq.reports.text import count, label


def title(run: RunRecord) -> str:
    named = ": ".join(label(part) for part in (run.experiment.name, run.experiment.title) if part)
    if stop := run.info.get("partial"):
        return f"{named} (partial: stopped by {label(stop['stopped_by'])})"
    return named


def subtitle(run: RunRecord, layout: Layout) -> str:
    """What all the values have in common."""
    parts = constants(run.results, layout)
    # An experiment's own summary may count other things as failures, such as tests.
    reps = (run.results["reps"] + run.results["failures"]).clip(upper=run.info.get("reps"))
    if reps.max() > 1 or ("partial" in run.info and reps.max() > 0):
        least = f"{int(reps.min()):,} to " if reps.min() < reps.max() else ""
        parts.append(least + count(int(reps.max()), "replication"))
    return ", ".join(parts)


def legend(run: RunRecord) -> str:
    """How to read the cells: only the notation that this table uses."""
    results = run.results
    notation = {
        "(Monte Carlo standard error)": results["mc_se"].notna(),
        f"{PAPER}: the published value": results["published"].notna(),
        "[z of the gap]": results["z"].notna(),
        f"{DISAGREES} |z| > {AGREEMENT_LIMIT:g}": results["z"].abs() > AGREEMENT_LIMIT,
        f"{HAS_FAILURES} some replications failed": results["failures"] > 0,
    }
    return "; ".join(text for text, used in notation.items() if used.any())


def verdict(run: RunRecord) -> str:
    """One line on agreement with the paper, and on failures and warnings."""
    scores, trouble = agreement(run.results), incidents(run)
    if not scores["compared"]:
        agrees = "No published values to compare with"
    elif not scores["tested"]:
        gap = scores["mean_absolute_gap"]
        agrees = f"Mean absolute gap {gap:.3g} over {count(scores['compared'], 'published value')}"
    else:
        agrees = (
            f"{scores['within_3_se']} of {scores['tested']} values "
            f"({scores['share_within_3_se']:.1%}) within {AGREEMENT_LIMIT:g} standard errors "
            f"of the paper, mean absolute gap {scores['mean_absolute_gap']:.3g}"
        )
    failures = count(trouble["failures"], "failure")
    if trouble["failures"]:
        methods = trouble["failures_by_method"].items()
        failures += f" ({', '.join(f'{label(method)}: {n:,}' for method, n in methods)})"
    line = f"{agrees}; {failures}, {count(trouble['warnings'], 'warning')}."
    if names := run.info.get("unrepeatable"):
        line += f" Not reproducible: {', '.join(map(label, names))}."
    return line


def notes(run: RunRecord) -> list[str]:
    """The experiment's notes, a paragraph each."""
    given = run.experiment.notes or ()
    paragraphs = given.split("\n\n") if isinstance(given, str) else given
    return [label(" ".join(text.split())) for text in paragraphs if text.strip()]
