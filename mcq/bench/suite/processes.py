"""What only a fresh process shows: start-up, peak memory, and the harness's own cost."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

from mcq.bench.suite.clock import printed_numbers

_PROGRAM = """
import os, mcq
from mcq.harness.plan import memory
from mcq.harness.plan.options import RunOptions
from mcq.harness.runner import execute

mcq.dgp("trivial")(lambda rng: mcq.Sample(y=rng.random(1)))
mcq.method("trivial", lambda y: dict(value=y[0]))
mcq.experiment("trivial.table", title="", dgp="trivial", design=dict(cell=[1]), methods=["trivial"])
run = execute(RunOptions(out="run", quiet=True, **{options!r}), lambda record: record)
if run.results["failures"].any():
    raise SystemExit("some replications failed")
print(sum(os.times()[:4]), run.info["seconds"], memory.peak())
"""
_COLUMNS = ["measure", "value", "unit"]


class Usage(NamedTuple):
    """``cpu`` is the whole process's; ``elapsed`` is the run's."""

    cpu: float
    elapsed: float
    peak: float


def usage(name: str, cache: str | None = None, **options: object) -> Usage:
    """Of a run in a new interpreter, up to its results but without its tables and figures."""
    program = _PROGRAM.format(options={"name": name, "jobs": 1, **options})
    # The child works in an empty folder, and must import this copy of mcq.
    paths = [str(Path(each).absolute()) for each in sys.path if each]
    settings = {"PYTHONPATH": os.pathsep.join(paths)}
    if cache:
        settings |= {"NUMBA_CACHE_DIR": cache, "MCQ_CACHE": cache}
    with TemporaryDirectory(prefix="mcq-bench-") as folder:
        return Usage(*printed_numbers(name, [sys.executable, "-c", program], folder, settings))


def start() -> pd.DataFrame:
    with TemporaryDirectory(prefix="mcq-bench-") as cache:
        cold, warm = (
            usage("qcov.table1", cache, reps=1, where={"N": 100, "rho": 0}).cpu for _ in range(2)
        )
    rows = [("With an empty cache", cold, "s"), ("With the kernels compiled", warm, "s")]
    return pd.DataFrame(rows, columns=_COLUMNS)


def harness(reps: int = 40, trivial: int = 100_000) -> pd.DataFrame:
    few, many = (usage("trivial.table", reps=count) for count in (trivial // 10, trivial))
    usage("qcov.table1", reps=1)  # compiles
    one, two = (usage("qcov.table1", reps=reps, jobs=jobs) for jobs in (1, 2))
    rows = [
        ("A trivial replication, drawn and stored", (many.cpu - few.cpu) / (0.9 * trivial), "s"),
        (f"Peak memory for {trivial // 10:,} of them", few.peak / 1e6, "MB"),
        (f"Peak memory for {trivial:,}", many.peak / 1e6, "MB"),
        ("Peak memory for Table 1 in one process", one.peak / 1e6, "MB"),
        (
            f"Two workers against one, in elapsed time with their start, at {reps} replications",
            one.elapsed / two.elapsed,
            "times",
        ),
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)
