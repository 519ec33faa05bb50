"""The tables of ``mcq bench --suite``, in Markdown."""

import math
from typing import Any

import pandas as pd

from mcq.harness.plan import provenance
from mcq.reports.text import escape_markdown, label, markdown_table

_UNITS = (("h", 3600.0), ("min", 60.0), ("s", 1.0), ("ms", 1e-3), ("µs", 1e-6))


def machine() -> str:
    hardware, versions = provenance.hardware(), provenance.versions()
    software = ", ".join(f"{name} {versions[name]}" for name in ("python", "numpy", "numba"))
    processor = f"{hardware['processor']} ({hardware['cores']} cores)"
    return f"CPU time on one thread of {processor}, with {software}."


def section(title: str, explanation: str, table: pd.DataFrame) -> str:
    if "unit" in table:
        values = map(_quantity, table["value"], table["unit"])
        table = table.assign(value=list(values)).drop(columns="unit")
    if "note" in table and not table["note"].any():
        table = table.drop(columns="note")
    header = [name.removesuffix("_s").replace("_", " ") for name in table]
    header = [name if name == "mcq" else name[0].upper() + name[1:] for name in header]
    rows = [[_cell(*each) for each in row.items()] for row in table.to_dict("records")]
    numeric = [name == "value" or table[name].dtype.kind in "if" for name in table]
    return f"### {title}\n\n{explanation}\n\n{markdown_table(header, rows, numeric)}\n"


def duration(seconds: float) -> str:
    for unit, scale in _UNITS:
        if seconds >= (2 * scale if scale > 1 else scale):
            return f"{_figures(seconds / scale)} {unit}"
    return f"{seconds:.2g} s"


def _quantity(value: float, unit: str) -> str:
    if math.isnan(value):
        return "not measured"
    return duration(value) if unit == "s" else f"{_figures(value)} {unit}"


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str) or math.isnan(value):
        return escape_markdown(label(value))
    if column.endswith("_s"):
        return duration(value)
    if column == "gap":
        return f"{value:.0e}" if value else "0"
    return f"{value:z.1f}" if "_in_" in column else _figures(value)


def _figures(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
