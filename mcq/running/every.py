"""``mcq run all``: every experiment in turn, each in its own folder."""

import inspect
import json
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.registry import Registry, load_registry
from mcq.harness.dry_run import duration
from mcq.harness.plan.options import RunOptions
from mcq.harness.store.database import FILE_NAME
from mcq.harness.summarise.results import Notice
from mcq.reports.printed_run import Run
from mcq.running.one import require_a_success, run_one

_FOR_ONE_EXPERIMENT = ("where", "set", "methods", "dgp")


def run_all(options: RunOptions, show: Callable[[Run | Notice], None] | None = None) -> Notice:
    """One that fails does not stop the others."""
    root = Path(options.out or "outputs")
    queue = _queue(options, root)
    rows, stop, started = [], {}, time.monotonic()
    for number, own in enumerate(queue):
        if not options.quiet:
            left = _time_left(queue[number:])
            print(f"[{number + 1}/{len(queue)}] {own.name}{left}", file=sys.stderr)
        error = None
        try:
            allowed = options.max_time and max(options.max_time + started - time.monotonic(), 1e-3)
            finished = run_one(replace(own, max_time=allowed))
            stop = {key: finished.info[key] for key in finished.info.keys() & {"partial"}}
            if show:
                show(finished)
            require_a_success(finished)
        except BrokenPipeError:
            raise
        except Exception as caught:
            error = str(caught) if isinstance(caught, InputError) else messages.cause(caught)
            messages.warn(f"{own.name} failed: {error}")
        if stop:
            break
        rows.append((own.name, own.reps, own.out, error))
    failed = [name for name, *_, error in rows if error]
    kind = "experiments" if options.applications else "simulations"
    text = f"{len(rows) - len(failed)} of {len(queue)} {kind} finished"
    text += f"; these failed: {', '.join(failed)}" if failed else "."
    results = pd.DataFrame(rows, columns=["experiment", "reps", "folder", "error"])
    return Notice(text, results, {"failed": failed, **stop}, root)


def _queue(options: RunOptions, root: Path) -> list[RunOptions]:
    for option in _FOR_ONE_EXPERIMENT:
        if getattr(options, option):
            raise InputError(f"--{option} applies to one experiment, not to all")
    registry, caps = load_registry(options.plugin_paths), {}
    for (key, name), most in (options.cap or {}).items():
        if key != "experiment":
            raise InputError(f"--cap {key} applies to one experiment; all takes experiment=NAME:R")
        caps[registry.experiment(str(name)).name] = most
    queue = []
    for name, experiment in sorted(registry.experiments.items()):
        if options.applications or _simulates(registry, name):
            reps = min(
                experiment.reps, options.reps or experiment.reps, caps.get(name, sys.maxsize)
            )
            folder = options.folder_under(root / name)
            queue.append(replace(options, name=name, reps=reps, out=folder, cap=None))
    return queue


def _time_left(queue: list[RunOptions]) -> str:
    """Going by the pace of the runs that the folders hold, such as the reference results."""
    known = [seconds for seconds in map(_seconds_for, queue) if seconds is not None]
    if not sum(known):
        return ""
    rest = f", plus {len(queue) - len(known)} not timed before" if len(known) < len(queue) else ""
    return f" (about {duration(sum(known))} left{rest})"


def _seconds_for(options: RunOptions) -> float | None:
    folder = Path(options.out or "")
    with suppress(OSError, ValueError, LookupError, TypeError, ZeroDivisionError):
        last = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        growth = (options.reps or 1) / last["reps"] if last["reps"] > 1 else 1
        values = last["computed"] + last["reused"]
        lacking = values * (growth - (folder / FILE_NAME).is_file())
        if "partial" not in last:
            return lacking * last["seconds"] / last["computed"] if lacking > 0 else 0.0
    return None


def _simulates(registry: Registry, name: str) -> bool:
    """An experiment with an unknown DGP counts, so that it is reported and not passed over."""
    dgp = registry.dgps.get(registry.experiments[name].dgp)
    if dgp is None:
        return True
    return dgp.files is None and "data" not in inspect.signature(dgp.function).parameters
