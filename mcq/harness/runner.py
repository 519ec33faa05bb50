"""Runs an experiment: plan it, compute what the store lacks, and summarise."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from mcq.errors import InputError
from mcq.harness import provenance
from mcq.harness.designs import selected
from mcq.harness.fingerprints import describe
from mcq.harness.plan import Data, Entry, Plan, make_plan
from mcq.harness.process import one_thread, watching_interrupts
from mcq.harness.progress import Progress
from mcq.harness.registry import load_registry
from mcq.harness.replication import Replicator
from mcq.harness.results import Run, Values
from mcq.harness.schedule import Batcher, missing_tasks
from mcq.harness.stage import stage_arrays
from mcq.harness.store import FILE_NAME, Store, open_store
from mcq.harness.summaries import summarise
from mcq.harness.workers import map_unordered
from mcq.paths import cache_folder

DEFAULT_SEED = 12345
_LARGEST_INTEGER = 2**63 - 1


def execute(
    name: str,
    *,
    reps: int | None = None,
    cap: Mapping[tuple[str, Any], int] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    where: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    methods: Sequence[str] | None = None,
    dgp: str | None = None,
    plugins: Sequence[str | Path] = (),
    out: str | Path | None = None,
    data: str | Path | None = None,
    quiet: bool = False,
) -> Run:
    """Everything that ``mcq.run`` does, except writing the tables and figures."""
    started = time.perf_counter()
    registry = load_registry(plugins)
    experiment = registry.experiment(name)
    reps = _whole_number("reps", experiment.reps if reps is None else reps, least=1)
    seed = _whole_number("seed", DEFAULT_SEED if seed is None else seed, least=0)
    jobs = _every_core() if jobs in (None, -1) else _whole_number("jobs", jobs, least=1)
    names = _method_names(experiment.methods, methods)
    plan = make_plan(
        experiment,
        registry.dgp(dgp or experiment.dgp),
        [registry.method(each, experiment.name) for each in names],
        seed,
        _data(data),
        set or {},
        where or {},
    )
    progress = Progress(experiment.name, quiet)
    if plan.reads_data_only and reps > 1:
        progress.say(f"{experiment.name} reads data and draws no samples: it has one replication.")
        reps = 1
    wanted = _reps_by_series(plan, reps, cap or {})
    folder = _made(Path("outputs", experiment.name) if out is None else Path(out).expanduser())
    store_path = folder.absolute() / FILE_NAME
    with open_store(store_path, writing=True) as store:
        computed, reused = _fill(store, plan, wanted, jobs, progress)
    seconds = time.perf_counter() - started
    progress.say(f"Computed {computed:,} values and reused {reused:,}, in {seconds:.1f} s.")
    values = partial(_read_values, store_path, plan.entries, wanted)
    info = {
        "experiment": experiment.name,
        "seed": seed,
        "reps": reps,
        "jobs": jobs,
        "versions": provenance.versions(),
        "hardware": provenance.hardware(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "seconds": round(seconds, 3),
        "computed": computed,
        "reused": reused,
        "options": {
            "dgp": plan.dgp.name,
            "methods": names,
            "where": describe(where or {}),
            "set": describe(set or {}),
            "cap": {f"{axis}={value}": most for (axis, value), most in (cap or {}).items()},
            "plugins": [Path(plugin).resolve().name for plugin in plugins],
        },
    }
    return Run(
        experiment=experiment,
        axes=tuple(plan.axes),
        results=summarise(experiment, plan.axes, values()),
        values=values,
        info=info,
        folder=folder,
    )


def _reps_by_series(plan: Plan, reps: int, caps: Mapping[tuple[str, Any], int]) -> dict[str, int]:
    wanted = {entry.key: reps for entry in plan.entries}
    for (axis, value), most in caps.items():
        capped = selected([entry.cell for entry in plan.entries], plan.axes, {axis: value})
        for key in (entry.key for entry in plan.entries if entry.cell[axis] == capped[0][axis]):
            wanted[key] = min(wanted[key], _whole_number("a cap", most, least=1))
    return wanted


def _fill(
    store: Store, plan: Plan, wanted: dict[str, int], jobs: int, progress: Progress
) -> tuple[int, int]:
    """Compute and store what is missing. Returns the numbers of values computed and reused."""
    id_of = store.register(plan)
    ids = [[id_of[series.key] for series in group.series] for group in plan.groups]
    groups = [{id_of[each.key]: wanted[each.key] for each in group.series} for group in plan.groups]
    reused = sum(store.count(id_of[key], reps) for key, reps in wanted.items())
    missing = sum(wanted.values()) - reused
    if not missing:
        return 0, reused
    computed = 0
    with one_thread(), watching_interrupts() as check_interrupt, closing(progress):
        replicator = Replicator(plan.groups, plan.data, stage_arrays(plan, store, jobs, progress))
        batcher = Batcher()
        batches = batcher.batches(missing_tasks(store, groups))
        results = map_unordered(replicator, batches, jobs, progress.announce_compilation)
        with closing(results):
            for batch in results:
                check_interrupt()
                rows = [
                    (ids[task.group][position], task.replication, outcome)
                    for task, outcomes, _ in batch
                    for position, outcome in zip(task.positions, outcomes, strict=True)
                ]
                store.add(rows)
                batcher.observe(batch)
                computed += len(rows)
                progress.advance(len(rows), missing)
    return computed, reused


def _read_values(path: Path, entries: list[Entry], wanted: dict[str, int]) -> Iterator[Values]:
    with open_store(path) as store:
        for entry in entries:
            yield store.values(entry, wanted[entry.key])


def _method_names(declared: Sequence[str], chosen: Sequence[str] | None) -> list[str]:
    """The chosen methods; a name after ``+`` is added to the experiment's own."""
    if chosen is None:
        chosen = declared
    if not chosen:
        raise InputError("methods needs at least one name")
    kept = declared if any(name.startswith("+") for name in chosen) else ()
    return list(dict.fromkeys([*kept, *(name.removeprefix("+") for name in chosen)]))


def _whole_number(name: str, value: Any, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > _LARGEST_INTEGER:
        raise InputError(f"{name} must be below 2**63")
    return int(value)


def _every_core() -> int:
    from joblib import cpu_count

    return int(cpu_count())


def _data(chosen: str | Path | None) -> Data:
    folder = chosen or os.environ.get("MCQ_DATA") or cache_folder() / "data"
    return Data(Path(folder).expanduser().absolute())


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create the folder {folder}: {error.strerror}") from None
    return folder
