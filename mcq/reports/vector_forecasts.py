"""The tables and fan charts of a vector autoregression's forecasts."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from mcq.models.autoregression.quantile_var import Diagnostics
from mcq.reports.charts import fan_chart, percent
from mcq.reports.sheets import as_text, date_labels, write_folder
from mcq.reports.text import label

LEAST_HISTORY = 24


def report(
    forecasts: Mapping[str, pd.DataFrame],
    Y: pd.DataFrame,
    calendar: pd.Index,
    diagnostics: Diagnostics | None,
    model: str,
    folder: str,
) -> tuple[str, list[str]]:
    """The text to print and the files written. ``calendar`` is Y's, and then the horizons'."""
    dates, blocks, rows = date_labels(calendar)[len(Y) :], [], []
    for name in Y:
        for case, table in forecasts.items():
            shown = table[name].rename(columns=percent).reset_index()
            shown.insert(1, "date", dates)
            blocks.append(f"{label(name)}, {case}\n{as_text(shown)}")
            long = table[name].set_index(calendar[len(Y) :].rename("date"), append=True).stack()
            rows.append(long.reset_index(name="forecast").assign(scenario=case, variable=name))
    columns = ["scenario", "variable", "horizon", "date", "quantile", "forecast"]
    tables = {"forecasts": pd.concat(rows)[columns], "diagnostics": None}
    if diagnostics is not None:
        tables["diagnostics"] = pd.DataFrame(vars(diagnostics)).reset_index(names="equation")
        blocks.append("\n".join(map(_indented, str(diagnostics).split("\n"))))
    draw = partial(draw_fans, forecasts=forecasts, Y=Y, calendar=calendar, title=model)
    return "\n\n".join(blocks), write_folder(folder, tables, {"fan": draw})


def draw_fans(
    figure: Any,
    forecasts: Mapping[str, pd.DataFrame],
    Y: pd.DataFrame,
    calendar: pd.Index,
    title: str,
) -> None:
    """A row for each series and a column for each scenario, each fan opening at the last value."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    figure.set_size_inches(3.5 + 3 * len(forecasts), 0.9 + 2 * Y.shape[1])
    axes = figure.subplots(Y.shape[1], len(forecasts), sharex=True, sharey="row", squeeze=False)
    recent = Y.iloc[-max(LEAST_HISTORY, 2 * (len(calendar) - len(Y))) :]
    for row, name in zip(axes, Y, strict=True):
        for ax, (case, table) in zip(row, forecasts.items(), strict=True):
            fan = table[name].reindex(range(len(table) + 1), fill_value=Y[name].iloc[-1])
            fan_chart(fan.set_axis(calendar[len(Y) - 1 :]), recent[name], ax)
            ax.get_legend().remove()
            ax.set_title(f"{label(name)}: {title}, {case}")
    if isinstance(calendar, pd.DatetimeIndex):
        ticks = AutoDateLocator(minticks=3, maxticks=8)
        ax.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def _indented(line: str) -> str:
    """A line that may hold a user's name, made safe without losing its indent."""
    return "  " * line.startswith(" ") + label(line.lstrip())
