"""Runs an experiment: plan it, compute what the store lacks, and summarise."""

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from mcq.errors import InputError
from mcq.harness import memory, provenance
from mcq.harness.designs import selected
from mcq.harness.filling import Filler
from mcq.harness.fingerprints import describe
from mcq.harness.folders import claimed
from mcq.harness.notices import Notice
from mcq.harness.pilot import estimate_cost
from mcq.harness.plan import Entry, Plan
from mcq.harness.precision import settle
from mcq.harness.preparation import prepare, whole_number
from mcq.harness.progress import Progress
from mcq.harness.results import Run, Values
from mcq.harness.schedule import Shard
from mcq.harness.store import FILE_NAME, Store, open_store
from mcq.harness.summaries import summarise
from mcq.harness.workers import Workers

SHARD_RECORD = "shard.json"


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
    target_se: float | None = None,
    dry_run: bool = False,
    backend: str = "local",
    scheduler: str | None = None,
    shard: str | tuple[int, int] | None = None,
    write: Callable[[Run], None] | None = None,
) -> Run | Any:
    """Everything that ``mcq.run`` does. ``write`` gets the run while its folder is still locked.

    A dry run and a shard have no table, and return a ``Notice``.
    """
    started = time.perf_counter()
    part = check_options(reps, target_se, backend, scheduler, shard)
    chosen: dict[str, Any] = {"where": where, "set": set, "methods": methods, "dgp": dgp}
    plan = prepare(name, seed=seed, plugins=plugins, data=data, **chosen)
    name = plan.experiment.name
    progress = Progress(name, quiet)
    reps = whole_number("reps", plan.experiment.reps if reps is None else reps, least=1)
    if plan.reads_data_only and reps > 1:
        progress.say(f"{name} reads data and draws no samples: it has one replication.")
        reps = 1
    wanted = capped(plan, reps, cap or {})
    if target_se is None:
        memory.require_summary(max(wanted))
    jobs = _jobs(jobs, None if scheduler else memory.largest_sample(plan), progress)
    usual = Path("outputs", name, part.folder_name if shard is not None else "")
    folder = usual if out is None else Path(out).expanduser()
    if dry_run:
        if target_se is not None:
            progress.say("The estimate is for --reps in every cell; --target-se may stop sooner.")
        return estimate_cost(plan, wanted, part, jobs, folder, progress)

    info: dict[str, Any] = {"experiment": name, "seed": plan.seed, "reps": reps, "jobs": jobs}
    info["backend"] = backend
    info["options"] = {
        "dgp": plan.dgp.name,
        "methods": list(dict.fromkeys(entry.method for entry in plan.entries)),
        "where": describe(where or {}),
        "set": describe(set or {}),
        "cap": {f"{axis}={value}": int(most) for (axis, value), most in (cap or {}).items()},
        "plugins": [Path(plugin).resolve().name for plugin in plugins],
        "target_se": None if target_se is None else float(target_se),
    }
    workers = _workers(backend, scheduler, jobs, plan, progress)
    with claimed(folder):
        store_path = folder.absolute() / FILE_NAME
        with open_store(store_path, writing=True) as store, closing(workers), closing(progress):
            if shard is not None:
                _mark_shard(folder, {**info, "shard": list(part)})
            fill = Filler(plan, store, workers, progress, part)
            wanted = complete(plan, store, wanted, info, fill)
        seconds = time.perf_counter() - started
        info.update(seconds=round(seconds, 3), computed=fill.computed, reused=fill.reused)
        progress.say(
            f"Computed {fill.computed:,} values and reused {fill.reused:,}, in {seconds:.1f} s."
        )
        if shard is not None:
            text = f"Shard {part} of {name} is in {folder}. Join the shards with mcq merge."
            return Notice(text, pd.DataFrame(), info, folder)
        _report_precision(info, progress)
        return conclude(plan, wanted, info, folder, write)


def check_options(
    reps: int | None, target_se: float | None, backend: str, scheduler: str | None, shard: Any
) -> Shard:
    """Refuse options that suit no experiment, and return the shard."""
    if reps is not None:
        whole_number("reps", reps, least=1)
    if target_se is not None and not (isinstance(target_se, Real) and 0 < target_se < math.inf):
        raise InputError(f"--target-se must be a positive number, not {target_se!r}")
    if backend not in ("local", "dask"):
        raise InputError(f"--backend must be local or dask, not {backend!r}")
    if scheduler is not None and backend != "dask":
        raise InputError("--scheduler needs --backend dask")
    if shard is not None and target_se is not None:
        raise InputError("--target-se cannot go with --shard: no shard sees a whole cell")
    return Shard(1, 1) if shard is None else Shard.parse(shard)


def capped(plan: Plan, reps: int, caps: Mapping[tuple[str, Any], int]) -> list[int]:
    """The replications of each of the plan's entries."""
    wanted = {entry.key: reps for entry in plan.entries}
    for (axis, value), most in caps.items():
        cells = selected([entry.cell for entry in plan.entries], plan.axes, {axis: value})
        for key in (entry.key for entry in plan.entries if entry.cell[axis] == cells[0][axis]):
            wanted[key] = min(wanted[key], whole_number("a cap", most, least=1))
    return [wanted[entry.key] for entry in plan.entries]


def complete(
    plan: Plan,
    store: Store,
    reps: list[int],
    info: dict[str, Any],
    fill: Callable[[list[int]], None],
) -> list[int]:
    """Have ``fill`` supply what the table needs, and return the replications that it uses."""
    target = info["options"].get("target_se")
    if target is None:
        fill(reps)
        return reps
    reps, info["precision"] = settle(plan, store, reps, target, fill)
    return reps


def conclude(
    plan: Plan,
    reps: list[int],
    info: dict[str, Any],
    folder: Path,
    write: Callable[[Run], None] | None,
) -> Run:
    values = partial(_read_values, folder.absolute() / FILE_NAME, plan.entries, reps)
    made = {
        "versions": provenance.versions(),
        "hardware": provenance.hardware(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    run = Run(
        experiment=plan.experiment,
        axes=tuple(plan.axes),
        results=summarise(plan.experiment, plan.axes, values()),
        values=values,
        info=info | made,
        folder=folder,
    )
    if write:
        write(run)
        (folder / SHARD_RECORD).unlink(missing_ok=True)
    return run


def _read_values(path: Path, entries: list[Entry], reps: list[int]) -> Iterator[Values]:
    with open_store(path) as store:
        for entry, count in zip(entries, reps, strict=True):
            yield store.values(entry, count)


def _jobs(asked: int | None, need: memory.Need | None, progress: Progress) -> int:
    """``need`` is None where other machines draw the samples: they check for themselves."""
    from joblib import cpu_count

    every_core = asked in (None, -1)
    jobs = int(cpu_count()) if every_core else whole_number("jobs", asked, least=1)
    if need and (fitting := memory.workers_that_fit(need, jobs)) < jobs:
        reason = f"{need.what} needs about {memory.in_words(need.size)} of memory"
        if not every_core:
            raise InputError(f"{reason}, so {jobs} at once do not fit; use --jobs {fitting}")
        progress.say(f"Using --jobs {fitting}, since {reason}.")
        return fitting
    return jobs


def _workers(
    backend: str, scheduler: str | None, jobs: int, plan: Plan, progress: Progress
) -> Workers:
    if backend == "local":
        return Workers(jobs, progress)
    from mcq.harness.cluster import DaskWorkers

    return DaskWorkers(jobs, progress, plan, scheduler)


def _mark_shard(folder: Path, record: dict[str, Any]) -> None:
    """Written first, so that what an interrupted shard has stored can still be merged."""
    try:
        (folder / SHARD_RECORD).write_text(json.dumps(record, indent=2) + "\n")
    except OSError as error:
        raise InputError(f"cannot write {folder / SHARD_RECORD}: {error.strerror}") from error


def _report_precision(info: dict[str, Any], progress: Progress) -> None:
    if cells := info.get("precision"):
        reached = sum(cell["reached"] for cell in cells)
        rest = "" if reached == len(cells) else "; the rest stopped at the cap, which --reps raises"
        progress.say(
            f"{reached} of {len(cells)} cells reached a standard error of "
            f"{info['options']['target_se']:g}{rest}."
        )
