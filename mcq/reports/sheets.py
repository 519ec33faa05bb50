"""Tables of a user's data, for the terminal and as CSV, and the folder that holds them."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mcq.forecasting.words import date_labels as date_labels
from mcq.forecasting.words import significant
from mcq.reports.files import write_atomically
from mcq.reports.text import escape_csv, label, number


def as_csv(table: pd.DataFrame) -> str:
    """The columns, without the index, with no text that a spreadsheet would run."""
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "datetime"]):
        safe[name] = table[name].map(escape_csv)
    return str(safe.rename(columns=escape_csv).to_csv(index=False, lineterminator="\n"))


def as_cells(table: pd.DataFrame, decimals: Mapping[str, int] | None = None) -> pd.DataFrame:
    """Every cell as text, with numbers to four significant digits or these ``decimals``."""
    shown = table.map(
        lambda value: significant(value) if isinstance(value, float) else label(value)
    )
    for name, digits in (decimals or {}).items():
        shown[name] = [number(value, digits) for value in table[name]]
    return shown.rename(columns=label)


def as_text(table: pd.DataFrame, decimals: Mapping[str, int] | None = None) -> str:
    """The columns of ``as_cells``, without the index."""
    # pandas sets a column of numbers one space further from the last than a column of text.
    wider = [
        dtype.kind in "biuf" and name not in (decimals or {})
        for name, dtype in table.dtypes.items()
    ]
    cells = as_cells(table, decimals)
    cells.columns = [" " * extra + name for extra, name in zip(wider, cells, strict=True)]
    return "\n".join(line.rstrip() for line in cells.to_string(index=False).splitlines())


def write_folder(
    folder: str | Path,
    tables: Mapping[str, pd.DataFrame | None],
    charts: Mapping[str, Callable[[Any], object] | None],
    page: Callable[[Mapping[str, bytes]], str] | None = None,
) -> list[str]:
    """Write NAME.csv for each table, and NAME.png and NAME.pdf for each ``draw(figure)``.

    ``page`` makes report.html from the charts' PNG images, by name.
    None removes an earlier run's file, which would pass for this run's. Returns the names written.
    """
    from mcq.reports.figures import render

    files: dict[str, str | bytes | None] = {
        f"{name}.csv": None if table is None else as_csv(table) for name, table in tables.items()
    }
    pictures: dict[str, bytes] = {}
    for name, draw in charts.items():
        images = render(lambda chart, figure: chart(figure), draw) if draw else {}
        files |= {f"{name}.{extension}": images.get(extension) for extension in ("png", "pdf")}
        pictures |= {name: images["png"]} if images else {}
    if page:
        files["report.html"] = page(pictures)
    for name, content in files.items():
        path = Path(folder).expanduser() / name
        if content is None:
            path.unlink(missing_ok=True)
        else:
            write_atomically(path, content)
    return [name for name, content in files.items() if content is not None]
