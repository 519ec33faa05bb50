"""A declarative figure: estimates against a design axis, with a line for each method."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

from mcq.errors import InputError
from mcq.harness.summarise.results import RunRecord, key_columns
from mcq.reports.text import label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^vPX<>"
_MOST_TICKS = 8


def line_figure(
    x: str,
    metric: str | None = None,
    *,
    rows: str | None = None,
    columns: str | None = None,
    ylabel: str | None = None,
) -> LineFigure:
    """Declare a figure for an experiment's ``figures``.

    Each method gets a line with 95% Monte Carlo intervals, and hollow markers at its published
    values. Any other axis that varies within a facet adds to the rows of facets.

    Parameters
    ----------
    x
        The design axis to plot against.
    metric
        The metric to plot; by default, each in facets of its own.
    rows, columns
        The axes that make the grid of facets.
    ylabel
        By default, the name of the metric.
    """
    return LineFigure(x, metric, rows, columns, ylabel)


@dataclass(frozen=True)
class LineFigure:
    """What :func:`line_figure` returns. Call it with a run and a matplotlib figure."""

    x: str
    metric: str | None
    rows: str | None
    columns: str | None
    ylabel: str | None

    def __call__(self, run: RunRecord, figure: Figure) -> None:
        results = self._select(run.results)
        names = results[key_columns(results)].map(label)
        across = [name for name in [self.columns] if name and name in names]
        down = [name for name in [self.rows] if name and name in names]
        for name in names:
            # An axis that moves with the facets, as T may with N, needs none of its own.
            placed = across + down
            if name not in (self.x, "method", *placed) and (
                len(set(_titles(names, [*placed, name]))) > len(set(_titles(names, placed)))
            ):
                down.append(name)
        results = results.assign(_row=_titles(names, down), _column=_titles(names, across))
        row_titles, column_titles = results["_row"].unique(), results["_column"].unique()

        shape = len(row_titles), len(column_titles)
        figure.set_size_inches(max(2.3 * shape[1] + 0.6, 6), max(2.3 * shape[0] + 0.8, 4))
        one_scale = "metric" not in across
        grid = figure.subplots(*shape, sharex=True, sharey=one_scale and "row", squeeze=False)
        methods = list(results["method"].unique())
        positions = _positions(results[self.x])
        for row_title, axes_row in zip(row_titles, grid, strict=True):
            for column_title, axes in zip(column_titles, axes_row, strict=True):
                facet = results[
                    (results["_row"] == row_title) & (results["_column"] == column_title)
                ]
                axes.set_title(", ".join(filter(None, [row_title, column_title])), wrap=True)
                for method, line in facet.groupby("method", sort=False):
                    at = [positions[label(value)] for value in line[self.x]]
                    _draw_line(axes, line.assign(_x=at).sort_values("_x"), methods.index(method))
        if len(positions) <= _MOST_TICKS or not _numeric(results[self.x]):
            grid[0, 0].set_xticks(list(positions.values()), list(positions))
        figure.supxlabel(label(self.x))
        figure.supylabel(self.ylabel or ", ".join(names["metric"].unique()))
        _legend(figure, methods, results["published"].notna().any())

    def _select(self, results: pd.DataFrame) -> pd.DataFrame:
        if self.x not in key_columns(results):
            raise InputError(f"The results have no axis {self.x!r} to plot against.")
        if self.metric is not None:
            results = results[results["metric"] == self.metric]
        if results.empty:
            raise InputError(f"The results have no values of {self.metric or 'any metric'}.")
        return results


def _titles(names: pd.DataFrame, keys: list[str]) -> list[str]:
    return [", ".join(f"{key} = {row[key]}" for key in keys) for row in names.to_dict("records")]


def _numeric(values: pd.Series) -> bool:
    return all(isinstance(value, Real) and label(value) for value in values)


def _positions(values: pd.Series) -> dict[str, float]:
    if _numeric(values):
        return {label(value): float(value) for value in values}
    return {text: i for i, text in enumerate(dict.fromkeys(map(label, values)))}


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index}", "marker": _MARKERS[index % len(_MARKERS)], "markersize": 3}


def _draw_line(axes: Axes, line: pd.DataFrame, index: int) -> None:
    style = _style(index)
    axes.errorbar(line["_x"], line["estimate"], 1.96 * line["mc_se"].fillna(0), **style)
    style["markersize"] = 6.5
    axes.plot(line["_x"], line["published"], linestyle="", markerfacecolor="none", **style)


def _legend(figure: Figure, methods: list[str], has_published: bool) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], **_style(i)) for i in range(len(methods))]
    names = [label(method) for method in methods]
    if has_published:
        handles.append(Line2D([], [], color="0.3", marker="o", linestyle="", fillstyle="none"))
        names.append("published")
    per_line = int(figure.get_figwidth() / 1.4)
    figure.legend(handles, names, loc="outside upper center", ncols=min(len(names), per_line))
