"""Tables of a user's data, for the terminal and as CSV, and the folder that holds them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mcq.data.frequency import frequency_of
from mcq.reports.files import write_atomically
from mcq.reports.text import escape_csv, label, number

_PERIODS = {"monthly": "M", "quarterly": "Q", "annual": "Y"}


def date_labels(index: pd.Index) -> pd.Index:
    """Dates as a forecaster writes them: 2016Q3 in a quarterly calendar."""
    if not isinstance(index, pd.DatetimeIndex):
        return pd.Index([f"row {each}" for each in index])
    return index.to_period(_PERIODS.get(frequency_of(index) or "", "D")).astype(str)


def as_csv(table: pd.DataFrame) -> str:
    """The columns, without the index, with no text that a spreadsheet would run."""
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "datetime"]):
        safe[name] = table[name].map(escape_csv)
    return str(safe.rename(columns=escape_csv).to_csv(index=False, lineterminator="\n"))


def as_text(table: pd.DataFrame, decimals: Mapping[str, int] | None = None) -> str:
    """The columns, without the index, to four significant digits or these ``decimals``."""
    shown = table.map(lambda value: label(value) if isinstance(value, str) else value)
    for name, digits in (decimals or {}).items():
        shown[name] = [number(value, digits) for value in table[name]]
    text = shown.rename(columns=label).to_string(
        index=False, na_rep="", float_format="{:.4g}".format
    )
    return "\n".join(line.rstrip() for line in text.splitlines())


def write_folder(
    folder: str | Path,
    tables: Mapping[str, pd.DataFrame | None],
    charts: Mapping[str, Callable[[Any], object] | None],
) -> list[str]:
    """Write NAME.csv for each table, and NAME.png and NAME.pdf for each ``draw(figure)``.

    None removes an earlier run's file, which would pass for this run's. Returns the names written.
    """
    from mcq.reports.figures import render

    files: dict[str, str | bytes | None] = {
        f"{name}.csv": None if table is None else as_csv(table) for name, table in tables.items()
    }
    for name, draw in charts.items():
        images = render(lambda chart, figure: chart(figure), draw) if draw else {}
        files |= {f"{name}.{extension}": images.get(extension) for extension in ("png", "pdf")}
    for name, content in files.items():
        path = Path(folder).expanduser() / name
        if content is None:
            path.unlink(missing_ok=True)
        else:
            write_atomically(path, content)
    return [name for name, content in files.items() if content is not None]
