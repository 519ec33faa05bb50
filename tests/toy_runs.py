"""Runs made from given values, for testing summaries and reports without simulating."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

import mcq
from mcq.harness import runner
from mcq.harness.plan.options import RunOptions
from mcq.harness.summarise.summaries import summarise


def execute(name, **options):
    """A run that writes its store alone, which saves drawing its figures."""
    return runner.execute(RunOptions(name, **options), publish=lambda record: record)


def values(cell, method="A", failures=0, own_design=True, warnings=None, **metrics):
    arrays = {name: np.asarray(draws, float) for name, draws in metrics.items()}
    reps = max(map(len, arrays.values()), default=0)
    errors = {reps + i: "ValueError: no" for i in range(failures)}
    return mcq.Values(cell, method, arrays, np.arange(reps), errors, warnings or {}, own_design)


def toy_run(groups, folder=Path(), **declared):
    defaults = {"name": "toy", "title": "A toy", "summary": "mean", "reps": 100, "metrics": ()}
    defaults["differences"] = ()
    unset = dict.fromkeys(
        ["layout", "published", "published_reps", "notes", "figures", "summarize"]
    )
    experiment = SimpleNamespace(**{**defaults, **unset, **declared})
    axes = tuple(groups[0].cell)
    results = summarise(experiment, axes, iter(groups))
    return mcq.Run(experiment, axes, results, lambda: iter(groups), {"seed": np.int64(7)}, folder)


def published_file(folder, *lines):
    path = folder / "published.csv"
    path.write_text("\n".join(lines))
    return path
