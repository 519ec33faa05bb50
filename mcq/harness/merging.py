"""Joins the stores of shards, and summarises them as one run."""

import ast
import json
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from mcq import messages
from mcq.errors import InputError
from mcq.harness.execute.computer import Computer
from mcq.harness.execute.progress import Progress
from mcq.harness.execute.schedule import by_series
from mcq.harness.execute.spot_checks import SpotCheck
from mcq.harness.execute.stopping import Stopper
from mcq.harness.execute.workers import Workers
from mcq.harness.plan.options import RunOptions, prepare
from mcq.harness.plan.parts import Plan
from mcq.harness.runner import SHARD_RECORD, Published, capped, complete, conclude, job_count
from mcq.harness.store.absorbing import absorb, check_whole
from mcq.harness.store.database import FILE_NAME, Store, open_store
from mcq.harness.store.folders import claimed
from mcq.harness.summarise.results import RunRecord

_OPTIONS = ("dgp", "methods", "where", "set", "cap")


def merge(
    folders: Sequence[str | Path],
    *,
    out: str | Path | None = None,
    plugins: Sequence[str | Path] = (),
    data: str | Path | None = None,
    jobs: int | None = None,
    verify: bool = True,
    quiet: bool = False,
    publish: Callable[[RunRecord], Published],
) -> Published:
    """The run that the shards in ``folders`` make up. They are only read, and spot-checked."""
    started = time.perf_counter()
    records = {Path(each).expanduser(): _record(Path(each).expanduser()) for each in folders}
    first = _agreed(records)
    plan, options = _plan(first, plugins, data), first["options"]
    caps = {_cell(text): most for text, most in options["cap"].items()}
    folder = Path("outputs", plan.experiment.name) if out is None else Path(out).expanduser()
    info = {key: first[key] for key in ("experiment", "seed", "reps", "jobs", "options")}
    info.update(merged=len(records), computed=0)
    path = folder.absolute() / FILE_NAME
    progress = Progress(plan.experiment.name, quiet)
    workers = Workers(plan, job_count(jobs, None, progress), progress, options.get("timeout"))
    workers.isolate |= not plan.built_in
    most = capped(plan, first["reps"], caps)
    with claimed(folder):
        with open_store(path, writing=True) as store:
            sources = [each / FILE_NAME for each in records]
            with closing(workers), Stopper() as stopper:
                _join(store, sources, by_series(plan, most), workers, stopper, verify)
            ids = store.ids()

            def require(reps: list[int]) -> None:
                wanted = by_series(plan, reps)
                if wanted.keys() - ids.keys():
                    raise InputError(
                        "the shards were computed with other code or data files than those here; "
                        "merge with the same mcq, --plugins and --data"
                    )
                info["reused"] = sum(store.count(ids[key], range(n)) for key, n in wanted.items())
                if missing := sum(wanted.values()) - info["reused"]:
                    raise InputError(
                        f"{missing:,} of {sum(wanted.values()):,} values are missing: "
                        f"{_gap(list(records.values()))}. The rest are in {folder}; merge again "
                        "with them, or repeat the run there without --shard to compute them"
                    )

            reps = complete(plan, store, most, info, require)
        info["seconds"] = round(time.perf_counter() - started, 3)
        return conclude(plan, reps, info, folder, publish)


def _join(
    store: Store,
    sources: list[Path],
    wanted: dict[str, int],
    workers: Workers,
    stopper: Stopper,
    verify: bool,
) -> None:
    """Nothing is added until every shard has passed."""
    ours = store.connection.path
    with ExitStack() as stack:
        shards = [stack.enter_context(open_store(path)) for path in sources]
        computer = Computer(shards[0], workers, stopper, verify, keep_stage=False)
        for shard in shards:
            check_whole(shard)
            if verify and (stale := SpotCheck(computer, shard).stale(wanted)):
                raise InputError(
                    f"{shard.connection.path.parent} has values that do not recompute here: "
                    f"{next(iter(stale.values()))}. Run that shard again, or merge with --no-verify"
                )
        if verify and not any(path.samefile(ours) for path in sources):
            stale = SpotCheck(computer, store).stale(wanted)
            store.history.supersede(stale)
            for why in dict.fromkeys(stale.values()):
                workers.progress.tell(f"Not reusing values stored in {ours.parent}: {why}.")
        for shard in shards:
            if not shard.connection.path.samefile(ours):
                absorb(store, shard, wanted)


def _record(folder: Path) -> dict[str, Any]:
    files = [folder / name for name in (SHARD_RECORD, "run.json") if (folder / name).is_file()]
    if not files or not (folder / FILE_NAME).is_file():
        raise InputError(f"{folder} is not the folder of a shard or a run with its {FILE_NAME}")
    try:
        record = json.loads(files[0].read_text(encoding="utf-8"))
        _settings(record)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot read {files[0]}: {messages.cause(error)}") from error
    return record


def _settings(record: dict[str, Any]) -> dict[str, Any]:
    return {
        **{key: record[key] for key in ("experiment", "seed", "reps")},
        **{key: record["options"][key] for key in _OPTIONS},
    }


def _agreed(records: dict[Path, dict[str, Any]]) -> dict[str, Any]:
    if not records:
        raise InputError("merge needs at least one folder")
    (folder, first), *others = records.items()
    for other, record in others:
        for key, value in _settings(record).items():
            if value != (usual := _settings(first)[key]):
                raise InputError(
                    f"{folder} and {other} are not parts of one run: "
                    f"{key} is {usual} in one and {value} in the other"
                )
    return first


def _plan(record: dict[str, Any], plugins: Sequence[str | Path], data: str | Path | None) -> Plan:
    options = record["options"]
    chosen = {key: options[key] for key in ("dgp", "methods", "where", "set")}
    try:
        chosen.update(seed=record["seed"], plugins=plugins, data=data)
        return prepare(RunOptions(record["experiment"], **chosen))
    except InputError as error:
        if plugins or not options.get("plugins"):
            raise
        used = messages.listing(options["plugins"])
        raise InputError(f"the shards used {used}; give --plugins here too ({error})") from error


def _cell(text: str) -> tuple[str, Any]:
    axis, _, value = text.partition("=")
    with suppress(ValueError, SyntaxError):
        return axis, ast.literal_eval(value)
    return axis, value


def _gap(records: list[dict[str, Any]]) -> str:
    shards = [record["shard"] for record in records if "shard" in record]
    counts = {count for _, count in shards}
    if len(counts) > 1:
        return "the shards split the run in different ways"
    for count in counts:
        given = {number % count for number, _ in shards}
        start = 0 if any(number == 0 for number, _ in shards) else 1
        absent = [f"{i}/{count}" for i in range(start, start + count) if i % count not in given]
        if absent:
            return f"no folder holds shard {messages.listing(absent)}"
    return "a shard has not finished, or ran with other code or data"
