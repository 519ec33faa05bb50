"""``mcq.run``: an experiment from its name to its files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mcq.harness.results import Run
from mcq.harness.runner import execute
from mcq.reports.files import write_run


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
) -> Run:
    """Run an experiment and write its files, as ``mcq run`` does.

    The arguments are the command's options. ``where`` and ``set`` map a name to a value or a
    list of values, as in ``where={"tau": [0.1, 0.5]}``, and ``cap={("N", 1000): 250}`` limits the
    replications of some cells. Replications already in the folder ``out`` are reused.
    The result's ``results`` is results.csv as a DataFrame, and its
    ``values()`` iterates over the raw replications of each cell and method.
    """
    finished = execute(
        name,
        reps=reps,
        cap=cap,
        seed=seed,
        jobs=jobs,
        where=where,
        set=set,
        methods=methods.split(",") if isinstance(methods, str) else methods,
        dgp=dgp,
        plugins=[plugins] if isinstance(plugins, str | Path) else plugins or (),
        out=out,
        data=data,
        quiet=quiet,
    )
    write_run(finished)
    return finished
