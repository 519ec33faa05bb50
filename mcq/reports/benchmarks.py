"""The tables and the scaling plot of ``mcq bench``."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullFormatter

from mcq.bench.methods import Timings
from mcq.bench.peers import SAME_LOSS, fastest_peers
from mcq.reports.sheets import as_text, write_folder
from mcq.reports.text import label

_MEASURES = {"median_s": "Seconds", "peak_mb": "Peak memory (MB)"}
_MARKERS = "osD^v"


def growth(timings: Timings) -> pd.DataFrame:
    """The slopes of log time and log memory on each log size, with other sizes at their largest."""
    rows = [
        (name, size, *(_exponent(line[size], line[measure]) for measure in _MEASURES))
        for size in _sizes(timings)
        for name, line in _lines(timings, size)
    ]
    return pd.DataFrame(rows, columns=["method", "size", "time_exponent", "memory_exponent"])


def timings_text(timings: Timings) -> str:
    plan, table = timings.plan, timings.table
    title = f"{plan.experiment.name} on {plan.dgp.name}"
    title = ", ".join([title, *(f"{axis}={value}" for axis, value in timings.fixed.items())])
    shown = _in_milliseconds(table)[["method", *timings.axes, "median_ms", "iqr_ms", "peak_mb"]]
    compiling = table.groupby("method", sort=False)["compile_s"].sum().reset_index()
    parts = [
        f"{label(title)}: one replication on one thread\n{as_text(shown)}",
        f"Compiling or loading kernels, not counted above\n{as_text(compiling, {'compile_s': 2})}",
    ]
    if len(exponents := growth(timings).dropna()):
        digits = {"time_exponent": 2, "memory_exponent": 2}
        parts.append(f"Growth, with other sizes at their largest\n{as_text(exponents, digits)}")
    notes = []
    for (method, note), rows in table[table["note"] != ""].groupby(["method", "note"], sort=False):
        failures, good = rows["failures"].sum(), rows["repeats"].sum()
        event = f"failed in {failures} of {failures + good} repeats" if failures else "warned"
        notes.append(label(f"{method} {event}: {note}"))
    return "\n\n".join([*parts, "\n".join(notes)]).rstrip()


def write_timings(timings: Timings, folder: str) -> list[str]:
    exponents = growth(timings)
    fitted = exponents["time_exponent"].notna().any()
    return write_folder(
        folder,
        {"timings": timings.table, "growth": exponents if fitted else None},
        {"scaling": partial(_draw_scaling, timings) if fitted else None},
    )


def case_text(table: pd.DataFrame) -> str:
    shown = _in_milliseconds(table)
    for name, form in {"loss": "{:.9f}", "excess_loss": "{:.0e}"}.items():
        shown[name] = ["" if np.isnan(value) else form.format(value) for value in table[name]]
    columns = ["solver", "median_ms", "iqr_ms", "ratio", "loss", "excess_loss", "repeats"]
    return as_text(shown[[*columns, "status", "note"]], {"ratio": 1})


def ratios_text(table: pd.DataFrame) -> str:
    best = fastest_peers(table)
    rule = f"mcq's loss, to a relative {SAME_LOSS:g}, in every fit"
    if best.empty:
        return f"No peer reached {rule}."
    shown = as_text(_in_milliseconds(best), {"ratio": 1})
    return f"The fastest peer that reaches {rule}; ratio is its time over mcq's\n{shown}"


def write_peers(table: pd.DataFrame, folder: str) -> list[str]:
    return write_folder(folder, {"peers": table, "ratios": fastest_peers(table)}, {})


def _in_milliseconds(table: pd.DataFrame) -> pd.DataFrame:
    names = {name: f"{name[:-2]}_ms" for name in ("median_s", "iqr_s", "mcq_s", "peer_s")}
    scaled = {name: 1000 * table[name] for name in names if name in table}
    return table.assign(**scaled).rename(columns=names)


def _sizes(timings: Timings) -> list[str]:
    columns = {axis: timings.table[axis] for axis in timings.axes}
    return [axis for axis, each in columns.items() if each.dtype.kind == "i" and each.min() > 0]


def _lines(timings: Timings, size: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows along one size, for each method and each value of the axes that are not sizes."""
    table, sizes = timings.table, _sizes(timings)
    for other in set(sizes) - {size}:
        table = table[table[other] == table[other].max()]
    variants = [axis for axis in timings.axes if axis not in sizes]
    for (method, *values), line in table.groupby(["method", *variants], sort=False, dropna=False):
        settings = (f"{axis}={value}" for axis, value in zip(variants, values, strict=True))
        yield " ".join([method, *settings]), line.sort_values(size)


def _exponent(sizes: pd.Series, values: pd.Series) -> float:
    known = values > 0
    if known.sum() < 2:
        return np.nan
    return float(np.polyfit(np.log(sizes[known]), np.log(values[known]), 1)[0])


def _draw_scaling(timings: Timings, figure: Any) -> None:
    sizes, table = _sizes(timings), timings.table
    figure.set_size_inches(max(6.5, 5 * len(sizes)), 6)
    panels = figure.subplots(len(_MEASURES), len(sizes), squeeze=False)
    for row, (measure, title) in zip(panels, _MEASURES.items(), strict=True):
        for axes, size in zip(row, sizes, strict=True):
            handles, names = [], []
            for number, (name, line) in enumerate(_lines(timings, size)):
                if np.isnan(slope := _exponent(line[size], line[measure])):
                    continue
                style = {"color": f"C{number}", "marker": _MARKERS[number % len(_MARKERS)]}
                handles += axes.loglog(line[size], line[measure], markersize=3.5, **style)
                names.append(f"{label(name)}: {slope:.2f}")
                if measure == "median_s":
                    axes.vlines(line[size], line["min_s"], line["max_s"], style["color"], alpha=0.4)
            ticks = sorted(set(table[size]))
            axes.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
            axes.set_xticks([], minor=True)
            held = ", ".join(f"{other}={table[other].max()}" for other in sizes if other != size)
            axes.set(xlabel=f"{size}, at {held}" if held else size, ylabel=title)
            if handles:
                # The usual labels of a log axis are mathematics, which the house style disables.
                low, high = axes.get_ylim()
                axes.yaxis.set_major_locator(
                    LogLocator(subs=(1, 2, 5) if high < 1e3 * low else (1,))
                )
                axes.yaxis.set_major_formatter("{x:g}")
                axes.yaxis.set_minor_formatter(NullFormatter())
                axes.legend(handles, names, title="Exponent", loc=2, bbox_to_anchor=(1, 1))
