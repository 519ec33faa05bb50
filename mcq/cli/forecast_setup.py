"""From the options of ``mcq forecast`` to the arguments of ``mcq.forecast``."""

import argparse
import csv
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcq import messages
from mcq.errors import InputError
from mcq.forecasting.methods import BENCHMARK, PLAIN, Maker
from mcq.harness.define.registry import load_registry
from mcq.harness.define.signatures import Signature


def chosen_methods(options: argparse.Namespace) -> dict[str, Maker] | None:
    """The makers of ``--methods``, which may be any that are registered."""
    if not (options.methods or options.plugins):
        return None
    registered = load_registry(options.plugins).methods
    if not options.methods:
        return None
    makers: dict[str, Maker] = {
        name: partial(_estimator, name, each.function)
        for (name, scope), each in registered.items()
        if not scope
    }
    makers = PLAIN | makers | {name: PLAIN[name] for name in ("QR", BENCHMARK)}
    names = [name.strip() for name in options.methods.split(",")]
    for name in names:
        if name not in makers:
            raise messages.unknown("method", name, makers)
        makers[name](options.quantiles[0])  # a method that cannot run is refused before any does
    return {name: makers[name] for name in names}


def read_groups(path: str, series: Iterable[str]) -> dict[str, str]:
    """From the column that names most series, to the one headed "group", or else the last."""
    try:
        content = Path(path).expanduser().read_bytes()
        try:
            lines = content.decode("utf-8-sig").splitlines()
        except UnicodeDecodeError:
            lines = content.decode("cp1252", errors="replace").splitlines()
        delimiter = max(",;\t", key="".join(lines[:1]).count)
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except (OSError, csv.Error) as error:
        raise InputError(f"cannot read --groups {path}: {messages.cause(error)}") from None
    header = [cell.casefold() for cell in rows[0]] if rows else []
    if len(header) < 2:
        raise InputError(f"--groups {path} must be a CSV file with columns for series and group")
    rows = [row + [""] * len(header) for row in rows]
    group = header.index("group") if "group" in header else len(header) - 1
    known = {name.casefold() for name in series}
    others = [j for j in range(len(header)) if j != group]
    key = max(others, key=lambda j: sum(row[j].casefold() in known for row in rows))
    return {row[key]: f"Group {g}" if g.isdecimal() else g for row in rows if (g := row[group])}


def _estimator(name: str, maker: Any, level: float) -> Any:
    signature = Signature(maker, f"the method {name}", ("rng", "sample", "X", "y", "stage"))
    if set(signature.specials) - {"rng"}:
        raise InputError(f"{name} takes the whole sample, so it cannot be backtested")
    try:
        model = signature.bind({"tau": level})({"rng": np.random.default_rng(0)})
    except Exception as error:
        raise InputError(f"{name}: {messages.cause(error)}") from error
    if not (hasattr(model, "fit") and hasattr(model, "predict")):
        raise InputError(f"{name} must return an estimator with fit and predict")
    if "tau" not in signature.names:
        if getattr(model, "quantile", None) is None:
            raise InputError(f"{name} does not forecast quantiles: it takes no tau")
        model.quantile = level
    return model
