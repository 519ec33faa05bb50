"""Decides which stored values a run may use, and says why it leaves the others."""

import json
import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from mcq import messages
from mcq.errors import McqWarning
from mcq.harness.execute.computer import Computer
from mcq.harness.execute.inputs import changed_inputs
from mcq.harness.execute.spot_checks import SpotCheck
from mcq.harness.plan.designs import identity
from mcq.harness.plan.parts import Plan, Series
from mcq.harness.store.history import Origin, Predecessor
from mcq.harness.store.records import is_crash, time_limit

# With fewer new values than this, one more would be a large part of a method's cost.
_WORTH_REPEATING = 10


class Reuse:
    """``notes`` has a line for each reason not to reuse something."""

    def __init__(self, computer: Computer) -> None:
        self._computer, self._plan, self._store = computer, computer.plan, computer.store
        self._check = SpotCheck(computer, computer.store)
        self.notes: list[str] = []

    def settle(self, wanted: Mapping[str, int]) -> None:
        """Afterwards, all that the store has under the plan's keys can go into the table."""
        computer, history = self._computer, self._store.history
        planned = {series.key: series for _, _, series in self._plan.placed()}
        counts = {key: self._store.size(history.current(key)) for key in planned}
        stored = [key for key in planned if counts[key]]
        if computer.fresh:
            stale = dict.fromkeys(stored, "--fresh was given")
        else:
            self._retry_and_isolate(stored, wanted)
            stale = self._check.stale(wanted) if computer.verify else {}
            if not computer.verify:
                self._warn_unverified(planned[key] for key in stored)
        history.supersede(stale)
        confirmed = {history.current(s.key): computer.inputs(s) for s in self._check.confirmed}
        history.record_inputs(confirmed, replace=True)
        left = [(planned[key].method_name, counts[key], why) for key, why in stale.items()]
        self._say([*left, *self._predecessors({key for key in planned if not counts[key]})])

    def conclude(self, latest: Mapping[tuple[int, int], int], computed: Counter[str]) -> None:
        """Try each user's method once more, on the ``latest`` replication of a series."""
        places = {}
        for (group, position), replication in latest.items():
            series = self._plan.groups[group].series[position]
            if not series.built_in and computed[series.method_name] >= _WORTH_REPEATING:
                places[series.method_name] = group, position, replication
        if self._computer.verify:
            self._check.repeat(list(places.values()))
        if (
            self._plan.sets_a_seed
            and places
            and all(self._repeats_its_draws(*each[:2]) for each in places.values())
        ):
            _warn(
                f"Every replication gave the same values, so the standard errors mean nothing. "
                f"The DGP {self._plan.dgp.name} seems to set a seed of its own: draw from rng."
            )
        files = {k: v for read in self._computer.files.values() for k, v in read.items()}
        if moved := changed_inputs(files, {}):
            _warn(
                f"{messages.listing(moved)} changed during the run, so the table may mix old "
                "and new values. Run again to have them checked."
            )
        if names := self.summary()["unrepeatable"]:
            _warn(
                f"The values of {messages.listing(names)} differ when computed again, so this "
                "table cannot be reproduced. Does the method or its DGP use an unseeded generator "
                "such as default_rng(), the clock, or state left by an earlier call? The next run "
                "will start them anew, unless it has --no-verify."
            )

    def summary(self) -> dict[str, Any]:
        return {
            "checked": self._check.checked,
            "not_reused": self.notes,
            "unrepeatable": list(dict.fromkeys(self._check.unrepeatable)),
        }

    def _retry_and_isolate(self, keys: list[str], wanted: Mapping[str, int]) -> None:
        workers, again = self._computer.workers, []
        for planned in keys:
            key = self._store.history.current(planned)
            for replication, failure in self._store.failures(key, wanted[planned]):
                workers.isolate |= is_crash(failure)
                if (time_limit(failure) or math.inf) < (workers.timeout or math.inf):
                    again.append((key, replication))
        if again:
            self._store.forget(again)
            limit = f"a limit of {workers.timeout:g} s" if workers.timeout else "no limit"
            self._note(f"Trying {len(again):,} calls that timed out again, with {limit}.")

    def _repeats_its_draws(self, group: int, position: int) -> bool:
        series = self._plan.groups[group].series[position]
        rows = self._store.brief(self._store.history.current(series.key), 2 * _WORTH_REPEATING)
        values = [packed for _, packed, _ in rows if packed]
        return len(values) > 2 and len(set(values)) == 1

    def _warn_unverified(self, stored: Iterable[Series]) -> None:
        history, changed = self._store.history, []
        for series in stored:
            recorded = history.inputs(history.current(series.key))
            changed += changed_inputs(recorded, self._computer.inputs(series))
        if changed:
            names = messages.listing(dict.fromkeys(changed))
            _warn(f"{names} changed, but --no-verify reuses the stored values unchecked.")

    def _predecessors(self, new: set[str]) -> list[tuple[str, int, str]]:
        """What the store has for the same cells and methods, from other code or settings."""
        plan, found = self._plan, {}
        earlier = self._store.history.latest(plan.experiment.name) if new else {}
        planned = {series.key: series for _, _, series in plan.placed()}
        for entry in (each for each in plan.entries if each.key in new):
            series = planned[entry.key]
            if olds := earlier.get((identity(entry.cell), entry.method)):
                settings = json.loads(identity(series.settings))
                same = [old for old in olds if (old.seed, old.settings) == (plan.seed, settings)]
                old = (same or olds)[0]
                origin = self._store.history.origin(old.fingerprint)
                why = _difference(old, origin, plan, series, settings)
                found[old.key] = entry.method, self._store.size(old.key), why
        return list(found.values())

    def _say(self, left: list[tuple[str, int, str]]) -> None:
        by_reason: dict[str, Counter[str]] = defaultdict(Counter)
        for method, count, why in left:
            by_reason[why][method] += count
        for why, counts in by_reason.items():
            names = messages.listing(counts)
            self._note(f"Not reusing {counts.total():,} stored values of {names}: {why}.")

    def _note(self, line: str) -> None:
        self.notes.append(line)
        self._computer.progress.tell(line)


def _difference(
    old: Predecessor,
    origin: Origin | None,
    plan: Plan,
    series: Series,
    settings: Mapping[str, object],
) -> str:
    if old.seed != plan.seed:
        return f"they have the seed {old.seed}"
    if old.dgp != plan.dgp.name:
        return f"they come from the DGP {old.dgp}"
    if origin is None:
        return "an earlier version of mcq stored them"
    parts, now = origin.parts, plan.reaches[series.fingerprint].parts
    edited = [file for file, text in plan.texts.items() if origin.texts.get(file, text) != text]
    # Names that came or went follow from a change to one that stayed.
    labels = [k for k in now if parts.get(k, now[k]) != now[k]] or sorted(now.keys() ^ parts.keys())
    by_file: dict[str, list[str]] = defaultdict(list)
    for label in labels:
        file, _, name = label.partition(": ")
        if edited and file in plan.texts and file not in edited:  # as after from helper import K
            file = " or ".join(edited)
        by_file[file] += [name] if name else []
    reasons = [
        f"{file} changed" + (f" ({messages.listing(sorted(set(names)))})" if names else "")
        for file, names in by_file.items()
    ]
    if names := [k for k in {**old.settings, **settings} if old.settings.get(k) != settings.get(k)]:
        reasons.append(f"the value of {messages.listing(names)} changed")
    return "; ".join(reasons) or "the way that cells share their draws changed"


def _warn(message: str) -> None:
    warnings.warn(message, McqWarning, stacklevel=2)
