"""Charts of quantile forecasts and quantile factors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mcq.errors import InputError
from mcq.evaluation.pairing import quantile_table
from mcq.forecasting.words import percent as percent
from mcq.reports.text import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def fan_chart(
    forecasts: pd.DataFrame, actual: pd.Series | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a table of dates by quantile levels as nested bands, and return the Axes.

    The outermost two levels make the lightest band, and so on inwards; a level left over is a
    line. Values are drawn as given, so ``rearrange`` them first. ``actual`` is drawn in black.
    """
    if not isinstance(forecasts, pd.DataFrame):
        raise InputError("forecasts must be a DataFrame of dates by quantile levels.")
    levels, values = quantile_table(forecasts, None, "forecasts")
    levels, values = np.sort(levels), values[:, levels.argsort()]
    if ax is None:
        from matplotlib.figure import Figure

        ax = Figure(figsize=(6.5, 4), layout="constrained").subplots()
    dates, bands = _positions(forecasts.index), len(levels) // 2
    for low in range(bands):
        name = f"{percent(levels[low])} to {percent(levels[-1 - low])}"
        shade = tint(0.2 + 0.4 * low / bands)
        ax.fill_between(dates, values[:, low], values[:, -1 - low], color=shade, lw=0, label=name)
    if len(levels) % 2:
        ax.plot(dates, values[:, bands], color=tint(1), label=percent(levels[bands]))
    if actual is not None:
        ax.plot(_positions(actual.index), actual.to_numpy(), color="black", lw=0.8, label="Outcome")
    ax.set_axisbelow(True)
    legend_below(ax)
    return ax


def draw_factors(figure: Figure, factors: Mapping[str, pd.DataFrame], most: int = 3) -> None:
    """A panel for each model, with its leading factors."""
    figure.set_size_inches(6.5, 0.6 + 1.25 * len(factors))
    axes = figure.subplots(len(factors), sharex=True, squeeze=False)[:, 0]
    for ax, (name, table) in zip(axes, factors.items(), strict=True):
        for k, (_, factor) in enumerate(table.iloc[:, :most].items()):
            ax.plot(factor.index, factor, lw=0.8, zorder=2 + most - k, label=f"Factor {k + 1}")
        shown = f", the first {most} drawn" if table.shape[1] > most else ""
        ax.set_title(f"{name}: {table.shape[1]} factor{'s' * (table.shape[1] > 1)}{shown}")
    lines = max((ax.lines for ax in axes), key=len)
    figure.legend(handles=list(lines), loc="outside lower center", ncols=most)


def draw_comparison(figure: Figure, comparison: pd.DataFrame, n_components: int) -> None:
    """Each quantile factor's R-squared on the principal components, as a shaded table."""
    table = comparison.pivot(index="quantile", columns="factor", values="r2_on_pca")
    ax = figure.subplots()
    ax.imshow(table, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(table.to_numpy()):
        if not np.isnan(value):
            colour = "white" if value > 0.6 else "black"
            ax.text(column, row, f"{value:.2f}", ha="center", va="center", color=colour)
    ax.set_xticks(range(table.shape[1]), table.columns)
    ax.set_yticks(range(len(table)), [percent(level) for level in table.index])
    title = f"R² of each quantile factor on the PCA factors ({n_components}): low if PCA misses it"
    ax.set(title=title, xlabel="Factor", ylabel="Quantile")
    ax.grid(False)


def draw_bootstraps(figure: Figure, tests: Mapping[str, Any], title: str) -> None:
    """Each test's statistic against its bootstrap distribution."""
    axes = figure.subplots(1, len(tests), squeeze=False)[0]
    for ax, (name, test) in zip(axes, tests.items(), strict=True):
        ax.hist(test.bootstrap, bins=30, color=tint(0.5), label="Bootstrap, under the null")
        ax.axvline(test.statistic, color="C1", label="This sample")
        ax.set(title=f"{name}: p = {test.pvalue:.3f}", xlabel="Statistic", axisbelow=True)
    axes[0].set_ylabel("Draws")
    figure.suptitle(label(title))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)


def legend_below(ax: Axes) -> None:
    below = 3.0 if ax.get_xlabel() else 1.8
    tight = {"columnspacing": 1.0, "handlelength": 1.3, "handletextpad": 0.5}
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=below, ncols=5, **tight)


def tint(strength: float) -> tuple[float, ...]:
    return tuple(1 - strength * (1 - part / 255) for part in (0x00, 0x72, 0xB2))


def _positions(index: pd.Index) -> pd.Index:
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
