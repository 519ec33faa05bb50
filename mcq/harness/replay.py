"""Computes one replication again by the run's own steps, keeping what a run throws away."""

from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.sample import Sample
from mcq.harness.execute.agreement import same_outcome
from mcq.harness.execute.process_settings import one_thread
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.replication import Replicator, Task
from mcq.harness.execute.stage import stage_arrays
from mcq.harness.plan.designs import identity
from mcq.harness.plan.parts import Entry, Plan, Series
from mcq.harness.store.catalogue import outcomes
from mcq.harness.store.database import FILE_NAME, open_store
from mcq.harness.store.records import Outcome


class Replayed(NamedTuple):
    """``agrees`` is None when there is no stored value to compare with."""

    entry: Entry
    outcome: Outcome
    sample: Sample | None
    error: BaseException | None
    agrees: bool | None


class _Witness(Replicator):
    sample: Sample | None = None
    error: BaseException | None = None

    def measure(self, series: Series, sample: Sample, replication: int) -> Any:
        self.sample = sample
        return super().measure(series, sample, replication)

    def reason(self, error: BaseException, file: Path | None, lead: str = "") -> str:
        self.error = error
        return super().reason(error, file, lead)


def replay(
    plan: Plan, replication: int, method: str | None, folder: Path, strict: bool = False
) -> Iterator[Replayed]:
    """Each method of the plan's one cell. ``strict`` turns warnings into errors."""
    if not 0 <= replication < 2**63:
        raise InputError(f"--rep counts replications from 0; it cannot be {replication}")
    entries = [entry for entry in plan.entries if method in (None, entry.method)]
    _check_one_cell(entries, plan.axes)
    tasks = {
        series.key: Task(number, replication, (position,))
        for number, group in enumerate(plan.groups)
        for position, series in enumerate(group.series)
    }
    path = folder / FILE_NAME
    with one_thread():
        stage = _stage(plan, path)
    for entry in entries:
        witness = _Witness(plan.groups, plan.data, stage)
        witness.on_warning = "error" if strict else "always"
        with one_thread():
            outcome = witness([tasks[entry.key]])[0].outcomes[0]
        agrees = None
        if path.is_file() and not isinstance(witness.error, Warning):
            with open_store(path) as store:
                key = store.history.current(entry.key)
                for _, stored in outcomes(store, key, replication, replication):
                    agrees = same_outcome(stored, outcome, {}, across=False)
        yield Replayed(entry, outcome, witness.sample, witness.error, agrees)


def where_words(cell: Mapping[str, Any]) -> dict[str, str]:
    """A cell's values as ``--where`` takes them, without those that it cannot spell."""
    return {axis: str(value) for axis, value in cell.items() if _can_be_typed(value)}


def _can_be_typed(value: Any) -> bool:
    if not isinstance(value, str):
        return value is None or isinstance(value, int | float)
    for number in (int, float):
        with suppress(ValueError):
            return str(number(value)) == value
    if value.lower() in ("true", "false", "none"):
        return value.istitle()
    return bool(value) and value == value.strip() and "," not in value


def _check_one_cell(entries: list[Entry], axes: list[str]) -> None:
    for axis in axes:
        values = {identity(entry.cell[axis]): entry.cell[axis] for entry in entries}.values()
        if len(values) > 1 and all(map(_can_be_typed, values)):
            raise InputError(
                f"a replay needs one cell: add --where {axis}=V, "
                f"where V is one of {messages.listing(values)}"
            )


def _stage(plan: Plan, path: Path) -> dict[str, Any]:
    progress = Progress(plan.experiment.name, quiet=False)
    with open_store(path) if path.is_file() else nullcontext() as store:
        return stage_arrays(plan, store, 1, progress, keep=False)
