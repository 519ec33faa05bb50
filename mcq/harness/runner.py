"""Runs an experiment: plan it, compute what the store lacks, and summarise."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from mcq import messages
from mcq.errors import InputError
from mcq.harness.dry_run import estimate_cost
from mcq.harness.execute.activity import labels_of
from mcq.harness.execute.computer import Computer
from mcq.harness.execute.crash_record import recording_steps
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.reuse import Reuse
from mcq.harness.execute.schedule import by_series
from mcq.harness.execute.stopping import Stopped, Stopper
from mcq.harness.execute.top_up import TopUp
from mcq.harness.execute.workers import Workers
from mcq.harness.plan import memory, provenance
from mcq.harness.plan.designs import selected
from mcq.harness.plan.digests import describe
from mcq.harness.plan.options import RunOptions, prepare, whole_number
from mcq.harness.plan.parts import Entry, Plan
from mcq.harness.plan.shards import Shard
from mcq.harness.store.database import FILE_NAME, Store, open_store
from mcq.harness.store.folders import claimed
from mcq.harness.store.records import Values
from mcq.harness.summarise.precision import settle
from mcq.harness.summarise.results import Notice, RunRecord
from mcq.harness.summarise.summaries import summarise

SHARD_RECORD = "shard.json"
_MOST_NAMED = 4

Published = TypeVar("Published")


def execute(options: RunOptions, publish: Callable[[RunRecord], Published]) -> Published | Notice:
    """Everything that ``mcq.run`` does. ``publish`` gets the run while its folder is still locked.

    A dry run and a shard have no table, and return a ``Notice``.
    """
    started = time.perf_counter()
    plan = prepare(options)
    name, part = plan.experiment.name, options.part
    progress = Progress(name, options.quiet)
    reps = whole_number("reps", options.reps or plan.experiment.reps, least=1)
    if plan.reads_data_only and reps > 1:
        progress.say(f"{name} reads data and draws no samples: it has one replication.")
        reps = 1
    wanted = capped(plan, reps, options.cap or {})
    if options.target_se is None:
        memory.require_summary(max(wanted))
    jobs = job_count(options.jobs, None if options.scheduler else plan.largest_sample(), progress)
    usual = options.folder_under(Path("outputs", name))
    folder = usual if options.out is None else Path(options.out).expanduser()
    if options.dry_run:
        if options.target_se is not None:
            progress.say("The estimate is for --reps in every cell; --target-se may stop sooner.")
        return estimate_cost(plan, wanted, part, jobs, folder, progress)

    info: dict[str, Any] = {"experiment": name, "seed": plan.seed, "reps": reps, "jobs": jobs}
    info.update(backend=options.backend, options=_recorded(options, plan))
    workers = _workers(options, jobs, plan, progress)
    with claimed(folder), Stopper(options.max_time) as stopper:
        with open_store(folder.absolute() / FILE_NAME, writing=True) as store:
            if options.shard is not None:
                _mark_shard(folder, {**info, "shard": list(part)})
            computer = Computer(store, workers, stopper, options.verify, options.fresh)
            with recording_steps(folder, workers), closing(workers), closing(progress):
                used = _fill(computer, wanted, part, info)
        info["seconds"] = round(time.perf_counter() - started, 3)
        if used is None:
            text = f"{stopper.reason} stopped {name} before it had a table. Run again to resume."
            return Notice(text, pd.DataFrame(), info, folder)
        _report(info, progress)
        if options.shard is not None:
            text = f"Shard {part} of {name} is in {folder}. Join the shards with mcq merge."
            if "partial" in info:
                text = f"Shard {part} of {name} in {folder} is partial. Run again to resume."
            return Notice(text, pd.DataFrame(), info, folder)
        return conclude(plan, used, info, folder, publish)


def _fill(
    computer: Computer, reps: list[int], part: Shard, info: dict[str, Any]
) -> list[int] | None:
    """The replications of each entry that the table uses; None if it can show nothing yet."""
    plan, workers = computer.plan, computer.workers
    reuse, top_up, filled = Reuse(computer), None, False
    try:
        reuse.settle(by_series(plan, reps))
        top_up = TopUp(computer, part)
        reps, filled = complete(plan, computer.store, reps, info, top_up), True
        reuse.conclude(top_up.latest, top_up.computed)
    except Stopped as stop:
        if not filled:
            info["partial"] = {"stopped_by": str(stop), "running": _running(workers)}
    except KeyboardInterrupt:
        raise KeyboardInterrupt(*filter(None, [_running(workers)])) from None
    computed, reused = (top_up.computed.total(), top_up.reused) if top_up else (0, 0)
    info.update(computed=computed, reused=reused, **reuse.summary())
    return reps if filled or computed + reused else None


def _running(workers: Workers) -> str:
    labels = labels_of(workers.plan)
    return "; ".join(step.described(labels) for step in workers.interrupted[:_MOST_NAMED])


def _recorded(options: RunOptions, plan: Plan) -> dict[str, object]:
    """The options that decide the table, as ``run.json`` has them."""
    return {
        "dgp": plan.dgp.name,
        "methods": list(dict.fromkeys(entry.method for entry in plan.entries)),
        "where": describe(options.where or {}),
        "set": describe(options.set or {}),
        "cap": {f"{axis}={v}": int(most) for (axis, v), most in (options.cap or {}).items()},
        "plugins": [Path(plugin).resolve().name for plugin in options.plugin_paths],
        "timeout": options.timeout,
        "target_se": None if options.target_se is None else float(options.target_se),
    }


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
    publish: Callable[[RunRecord], Published],
) -> Published:
    path = folder.absolute() / FILE_NAME
    with open_store(path) as store:
        entries = list(map(store.current, plan.entries))
    values = partial(_read_values, path, entries, reps)
    made = {
        "summary": plan.experiment.summary,
        "versions": provenance.versions(),
        "hardware": provenance.hardware(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    run = RunRecord(
        experiment=plan.experiment,
        axes=tuple(plan.axes),
        results=_summarised(plan, values(), "partial" in info),
        values=values,
        info=info | made,
        folder=folder,
    )
    published = publish(run)
    with open_store(path, writing=True) as store:
        store.history.show(entry.key for entry in entries)
    (folder / SHARD_RECORD).unlink(missing_ok=True)
    return published


def _summarised(plan: Plan, values: Iterator[Values], is_partial: bool) -> pd.DataFrame:
    experiment = plan.experiment
    try:
        return summarise(experiment, plan.axes, values)
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) or experiment.summarize is None:
            raise
        raise InputError(
            f"the summarize of {experiment.name} failed{' on a partial run' * is_partial}: "
            f"{messages.located(error, experiment.source)}. The replications are kept"
        ) from error


def _read_values(path: Path, entries: list[Entry], reps: list[int]) -> Iterator[Values]:
    with open_store(path) as store:
        for entry, count in zip(entries, reps, strict=True):
            yield store.values(entry, count)


def job_count(asked: int | None, need: memory.Need | None, progress: Progress) -> int:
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


def _workers(options: RunOptions, jobs: int, plan: Plan, progress: Progress) -> Workers:
    if options.backend == "local":
        return Workers(plan, jobs, progress, options.timeout)
    from mcq.harness.execute.cluster import DaskWorkers

    return DaskWorkers(plan, jobs, progress, options.timeout, options.scheduler)


def _mark_shard(folder: Path, record: dict[str, Any]) -> None:
    """Written first, so that what an interrupted shard has stored can still be merged."""
    try:
        (folder / SHARD_RECORD).write_text(json.dumps(record, indent=2) + "\n")
    except OSError as error:
        raise InputError(f"cannot write {folder / SHARD_RECORD}: {error.strerror}") from error


def _report(info: dict[str, Any], progress: Progress) -> None:
    progress.say(
        f"Computed {info['computed']:,} values and reused {info['reused']:,}, "
        f"in {info['seconds']:.1f} s."
    )
    if stop := info.get("partial"):
        running = f" in {stop['running']}" if stop["running"] else ""
        progress.tell(f"Stopped by {stop['stopped_by']}{running}. Run again to resume.")
    if cells := info.get("precision"):
        reached = sum(cell["reached"] for cell in cells)
        rest = "" if reached == len(cells) else "; the rest stopped at the cap, which --reps raises"
        progress.say(
            f"{reached} of {len(cells)} cells reached a standard error of "
            f"{info['options']['target_se']:g}{rest}."
        )
