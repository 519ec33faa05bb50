"""``mcq.run``: an experiment from its name to its files."""

import inspect
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from mcq import messages
from mcq.errors import InputError
from mcq.harness.define.registry import Registry, load_registry
from mcq.harness.execute.stopping import TERMINATED
from mcq.harness.plan.options import RunOptions
from mcq.harness.runner import execute
from mcq.harness.summarise.results import Notice
from mcq.harness.summarise.summaries import incidents
from mcq.reports.printed_run import Run, publish

_FOR_ONE_EXPERIMENT = ("cap", "where", "set", "methods", "dgp")

Options = ParamSpec("Options")
Result = TypeVar("Result")


def _taking(
    options: Callable[Options, RunOptions],
) -> Callable[[Callable[[RunOptions], Result]], Callable[Options, Result]]:
    """Give a function of ``RunOptions`` their fields as its signature, for editors and ``help``."""

    def decorate(function: Callable[[RunOptions], Result]) -> Callable[Options, Result]:
        @wraps(function)
        def call(*name: Options.args, **given: Options.kwargs) -> Result:
            return function(options(*name, **given))

        returns = inspect.signature(function).return_annotation
        vars(call)["__signature__"] = inspect.signature(options).replace(return_annotation=returns)
        return call

    return decorate


@_taking(RunOptions)
def run(options: RunOptions) -> Run | Any:
    """Run an experiment and write its files, as ``mcq run`` does.

    The arguments are the command's options. ``where`` and ``set`` map a name to a value or a
    list of values, as in ``where={"tau": [0.1, 0.5]}``, and ``cap={("N", 1000): 250}`` limits the
    replications of some cells. Replications already in the folder ``out`` are reused;
    ``verify=False`` is ``--no-verify``, and ``timeout`` and ``max_time`` are in seconds.
    The result's ``results`` is results.csv as a DataFrame, and its
    ``values()`` iterates over the raw replications of each cell and method.

    With ``dry_run``, with ``shard`` (``"2/8"`` or ``(2, 8)``) or for the name ``"all"`` there is
    no one table: the result prints what happened, and has ``results``, ``info`` and ``folder``.
    """
    outcome = run_all(options) if options.name == "all" else run_one(options)
    exit_if_terminated(outcome)
    return outcome


def run_one(options: RunOptions) -> Run | Notice:
    return execute(options, publish)


def exit_if_terminated(outcome: Run | Notice) -> None:
    """SIGTERM was only put off until the table was written."""
    if outcome.info.get("partial", {}).get("stopped_by") == TERMINATED:
        raise SystemExit(128 + signal.SIGTERM)


def run_all(options: RunOptions, show: Callable[[Run | Notice], None] | None = None) -> Notice:
    """Every simulation, each in its own folder. One that fails does not stop the others."""
    for option in _FOR_ONE_EXPERIMENT:
        if getattr(options, option):
            raise InputError(f"--{option} applies to one experiment, not to all")
    registry, root = load_registry(options.plugin_paths), Path(options.out or "outputs")
    names = [name for name in sorted(registry.experiments) if _simulates(registry, name)]
    rows, info, started = [], {}, time.monotonic()
    for number, name in enumerate(names, start=1):
        usual = registry.experiments[name].reps
        reps, error = min(options.reps or usual, usual), None
        folder = options.folder_under(root / name)
        if not options.quiet:
            print(f"[{number}/{len(names)}] {name}", file=sys.stderr)
        try:
            left = options.max_time and max(options.max_time + started - time.monotonic(), 1e-3)
            finished = run_one(replace(options, name=name, reps=reps, out=folder, max_time=left))
            info = {key: finished.info[key] for key in finished.info.keys() & {"partial"}}
            if show:
                show(finished)
            require_a_success(finished)
        except BrokenPipeError:
            raise
        except Exception as caught:
            error = str(caught) if isinstance(caught, InputError) else messages.cause(caught)
            messages.warn(f"{name} failed: {error}")
        if info:
            break
        rows.append((name, reps, folder, error))
    failed = [name for name, *_, error in rows if error]
    text = f"{len(rows) - len(failed)} of {len(names)} simulations finished"
    text += f"; these failed: {', '.join(failed)}" if failed else "."
    results = pd.DataFrame(rows, columns=["experiment", "reps", "folder", "error"])
    return Notice(text, results, {"failed": failed, **info}, root)


def require_a_success(finished: Run | Notice) -> None:
    if not isinstance(finished, Run) or "partial" in finished.info:
        return
    if (seen := incidents(finished))["failures"] == seen["attempts"]:
        first = next(iter(finished.values()))
        raise InputError(f"every replication failed. {first.method}: {first.failures[0]}")


def _simulates(registry: Registry, name: str) -> bool:
    """An experiment with an unknown DGP counts, so that it is reported and not passed over."""
    dgp = registry.dgps.get(registry.experiments[name].dgp)
    if dgp is None:
        return True
    return dgp.files is None and "data" not in inspect.signature(dgp.function).parameters
