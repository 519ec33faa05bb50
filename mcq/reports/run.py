"""``mcq.run``: an experiment from its name to its files."""

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mcq.errors import InputError
from mcq.harness import messages
from mcq.harness.notices import Notice
from mcq.harness.registry import Registry, load_registry
from mcq.harness.results import Run
from mcq.harness.runner import check_options, execute
from mcq.harness.summaries import incidents
from mcq.reports.files import write_run

_FOR_ONE_EXPERIMENT = ("cap", "where", "set", "methods", "dgp")


def run(
    name: str,
    *,
    reps: int | None = None,
    cap: Mapping[tuple[str, Any], int] | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    where: Mapping[str, Any] | None = None,
    set: Mapping[str, Any] | None = None,
    methods: Sequence[str] | str | None = None,
    dgp: str | None = None,
    plugins: Sequence[str | Path] | str | Path | None = None,
    out: str | Path | None = None,
    data: str | Path | None = None,
    quiet: bool = False,
    target_se: float | None = None,
    dry_run: bool = False,
    backend: str = "local",
    scheduler: str | None = None,
    shard: str | tuple[int, int] | None = None,
) -> Run | Any:
    """Run an experiment and write its files, as ``mcq run`` does.

    The arguments are the command's options. ``where`` and ``set`` map a name to a value or a
    list of values, as in ``where={"tau": [0.1, 0.5]}``, and ``cap={("N", 1000): 250}`` limits the
    replications of some cells. Replications already in the folder ``out`` are reused.
    The result's ``results`` is results.csv as a DataFrame, and its
    ``values()`` iterates over the raw replications of each cell and method.

    With ``dry_run``, with ``shard`` (``"2/8"`` or ``(2, 8)``) or for the name ``"all"`` there is
    no one table: the result prints what happened, and has ``results``, ``info`` and ``folder``.
    """
    options: dict[str, Any] = {
        "reps": reps,
        "cap": cap,
        "seed": seed,
        "jobs": jobs,
        "where": where,
        "set": set,
        "methods": methods.split(",") if isinstance(methods, str) else methods,
        "dgp": dgp,
        "plugins": [plugins] if isinstance(plugins, str | Path) else plugins or (),
        "out": out,
        "data": data,
        "quiet": quiet,
        "target_se": target_se,
        "dry_run": dry_run,
        "backend": backend,
        "scheduler": scheduler,
        "shard": shard,
    }
    return run_all(options) if name == "all" else execute(name, **options, write=write_run)


def run_all(options: dict[str, Any], show: Callable[[Any], None] | None = None) -> Notice:
    """Every simulation, each in its own folder. One that fails does not stop the others."""
    for option in _FOR_ONE_EXPERIMENT:
        if options[option]:
            raise InputError(f"--{option} applies to one experiment, not to all")
    checked = ("reps", "target_se", "backend", "scheduler", "shard")
    part = check_options(*(options[option] for option in checked))
    registry, root = load_registry(options["plugins"]), Path(options["out"] or "outputs")
    names = [name for name in sorted(registry.experiments) if _simulates(registry, name)]
    rows = []
    for number, name in enumerate(names, start=1):
        usual = registry.experiments[name].reps
        reps, error = min(options["reps"] or usual, usual), None
        folder = root / name / ("" if options["shard"] is None else part.folder_name)
        if not options["quiet"]:
            print(f"[{number}/{len(names)}] {name}", file=sys.stderr)
        try:
            own: dict[str, Any] = {**options, "reps": reps, "out": folder}
            finished = execute(name, **own, write=write_run)
            if show:
                show(finished)
            require_a_success(finished)
        except BrokenPipeError:
            raise
        except Exception as caught:
            error = str(caught) if isinstance(caught, InputError) else messages.cause(caught)
            messages.warn(f"{name} failed: {error}")
        rows.append((name, reps, folder, error))
    failed = [name for name, *_, error in rows if error]
    text = f"{len(rows) - len(failed)} of {len(rows)} simulations finished"
    text += f"; these failed: {', '.join(failed)}" if failed else "."
    results = pd.DataFrame(rows, columns=["experiment", "reps", "folder", "error"])
    return Notice(text, results, {"failed": failed}, root)


def require_a_success(finished: Run | Notice) -> None:
    if isinstance(finished, Run) and (seen := incidents(finished))["failures"] == seen["attempts"]:
        first = next(iter(finished.values()))
        raise InputError(f"every replication failed. {first.method}: {first.failures[0]}")


def _simulates(registry: Registry, name: str) -> bool:
    """An experiment with an unknown DGP counts, so that it is reported and not passed over."""
    dgp = registry.dgps.get(registry.experiments[name].dgp)
    if dgp is None:
        return True
    return dgp.files is None and "data" not in inspect.signature(dgp.function).parameters
