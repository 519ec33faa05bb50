"""A run's failures and warnings, each with the command that shows it again."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcq.harness.replay import where_words
from mcq.harness.store.catalogue import outcomes
from mcq.harness.store.database import FILE_NAME, open_store
from mcq.harness.store.records import time_limit
from mcq.harness.summarise.results import RunRecord
from mcq.harness.summarise.summaries import incidents
from mcq.harness.summarise.tracing import behind, tabled
from mcq.reports.text import count, label

_MOST_LISTED = 20
_NUMBER = re.compile(r"(?<!line )(?<![\w.])-?\d[\d.]*(e[+-]?\d+)?")


@dataclass
class _Incident:
    noun: str
    method: str
    message: str
    cell: dict[str, Any]
    replication: int
    times: int = 0


def replay_lines(run: RunRecord, command_options: list[str]) -> list[str]:
    """Two lines for each distinct failure and warning: what it was, and how to replay its first.

    Messages that differ only in their numbers are one. ``command_options`` are the run's words
    for its seed, changes, DGP, plugins and data.
    """
    counts = incidents(run)
    distinct: dict[tuple[str, str, str], _Incident] = {}
    for wanted, found in ((counts["failures"], _failures), (counts["warnings"], _warnings)):
        for each in found(run) if wanted else ():
            owner = "" if each.message.startswith("the DGP failed") else each.method
            kind = each.noun, owner, _NUMBER.sub("#", each.message)
            distinct.setdefault(kind, each).times += 1
    lines = []
    for (_, owner, _), each in list(distinct.items())[:_MOST_LISTED]:
        source = f" of {label(owner)}" if owner else ""
        lines.append(f"{count(each.times, each.noun)}{source}: {label(each.message)}")
        lines.append(f"  {_command(run, each, command_options)}")
    if len(distinct) > _MOST_LISTED:
        export = shlex.join(["mcq", "export", str(run.folder)])
        lines.append(f"And {len(distinct) - _MOST_LISTED} more kinds; {export} has them all.")
    return lines


def _failures(run: RunRecord) -> Iterator[_Incident]:
    for values in run.values():
        for replication, message in values.failures.items():
            yield _Incident("failure", values.method, message, values.cell, replication)


def _warnings(run: RunRecord) -> Iterator[_Incident]:
    raised = incidents(run)["warnings_by_kind"]
    with open_store(Path(run.folder, FILE_NAME)) as store:
        for place in tabled(store, run.info, run.results):
            entry = behind(store, place) or place.candidates[0]
            for replication, outcome in outcomes(store, entry.key, 0, place.reps - 1, warned=True):
                for message in filter(raised.__contains__, outcome.warnings):
                    yield _Incident("warning", entry.method, message, entry.cell, replication)


def _command(run: RunRecord, incident: _Incident, command_options: list[str]) -> str:
    words = ["mcq", "replay", run.experiment.name]
    for axis, value in where_words(incident.cell).items():
        words += ["--where", f"{axis}={value}"]
    words += ["--rep", str(incident.replication), *_option("--method", incident.method)]
    options = run.info["options"]
    if options["set"] and set(options["methods"]) - {*run.experiment.methods, incident.method}:
        # --set may name a parameter that only an added method has.
        words += _option("--methods", ",".join(options["methods"]))
    words += command_options
    if limit := time_limit(incident.message):
        words += ["--timeout", f"{limit:g}"]
    if Path(run.folder) != Path("outputs", run.experiment.name):
        words += _option("--out", str(run.folder))
    return shlex.join(words)


def _option(name: str, value: str) -> list[str]:
    return [f"{name}={value}"] if value.startswith("-") else [name, value]
