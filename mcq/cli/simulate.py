"""``mcq simulate``: one sample of a registered DGP, as a dated CSV file."""

import argparse
import sys
from pathlib import Path
from typing import Any

from mcq import messages
from mcq.cli.parsing import add_plugins_option, assignments
from mcq.cli.speech import reworded, say, worked_parser
from mcq.errors import InputError

_EXAMPLES = """\
examples:
  mcq simulate qcov.location_scale --out sample.csv
  mcq simulate qar.cases --set case=2 --set T=300 --seed 1 > sample.csv
  mcq simulate heavy-tails --plugins location.py

The columns are date, y and x1 to xN, on one calendar: each row's x predict the next row's y.
Settings default to the first cell of the first experiment that uses the DGP."""

_FALLBACKS = {"N": 100, "T": 200, "tau": 0.5}
_MOST_MONTHS = 3000


def add_parser(subparsers: Any) -> None:
    summary = "write a simulated sample as CSV"
    parser = worked_parser(subparsers, "simulate", summary, "DGP", _EXAMPLES)
    add = parser.add_argument
    add("dgp", metavar="DGP", help="a name from mcq list")
    add("--set", action="append", default=[], metavar="KEY=V", help="a setting; repeatable")
    add("--seed", type=int, default=12345, metavar="S", help="(default: 12345)")
    add("--out", metavar="FILE", help="(default: standard output)")
    add_plugins_option(parser)
    parser.set_defaults(handle=handle)


def handle(options: argparse.Namespace) -> None:
    changes = assignments("--set", options.set)
    if options.seed < 0:
        raise InputError("--seed must be 0 or more")
    if options.out is not None and Path(options.out).expanduser().is_dir():
        raise InputError(f"--out takes a file, but {options.out!r} is a folder")
    from mcq.harness.define.registry import load_registry
    from mcq.harness.define.signatures import Signature
    from mcq.reports.files import write_atomically
    from mcq.reports.sheets import as_csv

    registry = load_registry(options.plugins)
    dgp = registry.dgp(options.dgp)
    specials = ("rng", "fixed_rng", "data", "stage")
    signature = Signature(dgp.function, f"the DGP {dgp.name}", specials)
    if "stage" in signature.specials:
        raise InputError(f"{dgp.name} needs an experiment's stage; use it with mcq run")
    if (dgp.files or "data" in signature.specials) and "rng" not in signature.specials:
        raise InputError(f"{dgp.name} reads real data and draws nothing; use it with mcq run")
    users = [each for each in registry.experiments.values() if each.dgp == dgp.name]
    settings = _settings(signature, dgp.shared_across, users[0] if users else None, changes)
    with reworded(prefix=f"{dgp.name}: "):
        table = _on_calendar(_draw(signature, settings, options.seed))
    if options.out is None:
        sys.stdout.write(as_csv(table))
    else:
        write_atomically(Path(options.out).expanduser(), as_csv(table))
    used = ", ".join(
        f"{name}={value}" for name, value in {**settings, "seed": options.seed}.items()
    )
    say(f"{len(table)} dates of {table.shape[1] - 1} series from {dgp.name}, with {used}")


def _settings(
    signature: Any, shared: tuple[str, ...], experiment: Any, changes: dict[str, list[Any]]
) -> dict[str, Any]:
    from mcq.harness.plan.designs import build_grid

    usual = _FALLBACKS | signature.defaults
    if experiment:
        usual |= experiment.params
        usual |= build_grid(experiment.design, usual, {}, {}).cells[0]
    names = [*signature.names, *shared, *([*usual, *changes] if signature.takes_all else [])]
    defaults = {name: usual.get(name) for name in names}
    grid = build_grid({}, defaults, changes, {})
    if grid.axes:
        raise InputError(f"one sample has one value of {grid.axes[0]}")
    for name in names:
        if name not in usual and name not in changes:
            raise InputError(f"{name} has no default; give it as --set {name}=VALUE")
    return defaults | grid.fixed


def _draw(signature: Any, settings: dict[str, Any], seed: int) -> Any:
    import numpy as np

    from mcq.data.catalogue import folders
    from mcq.harness.define.global_random import preserved, seed_all
    from mcq.harness.define.sample import Sample
    from mcq.harness.define.signatures import Signature
    from mcq.harness.plan.fingerprints.reach import Surveyor, named
    from mcq.harness.plan.parts import Data

    streams = {"rng": np.random.default_rng(seed), "fixed_rng": np.random.default_rng([0, 1])}
    try:
        own = Surveyor().reach("the DGP", signature.function).generators()
        with preserved([each.value for each in own]):
            seed_all(str(seed), named(own))
            sample = signature.bind(settings)({**streams, "data": Data(folders(None)[0])})
            if callable(sample):
                sample = Signature(sample, "its result", ()).bind(settings)({})
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(messages.cause(error)) from error
    if not isinstance(sample, Sample) or (sample.X is None and sample.y is None):
        raise InputError("it must return an mcq.Sample with X or y")
    return sample


def _on_calendar(sample: Any) -> Any:
    """Row t of a sample's X predicts row t of its y, so y is dated a period later."""
    import pandas as pd

    parts = []
    for letter, values in (("y", sample.y), ("x", sample.X)):
        if values is not None:
            part = pd.DataFrame(values).reset_index(drop=True)
            if isinstance(part.columns, pd.RangeIndex):
                numbered = [f"{letter}{k + 1}" for k in part.columns]
                part.columns = [letter] if values.ndim == 1 else numbered
            parts.append(part)
    if len(parts) == 2:
        parts[0].index += 1
    table = pd.concat(parts, axis=1, join="inner")
    if table.empty or table.columns.has_duplicates or "date" in table:
        raise InputError("the sample needs two rows, and distinct column names other than 'date'")
    step = "MS" if len(table) <= _MOST_MONTHS else "D"
    dates = pd.date_range("1970-01-01", periods=len(table), freq=step, unit="s", name="date")
    return table.set_axis(dates).reset_index()
