"""Figures 1 to 3: a row for each method, and a column for each horizon."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

import mcq

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PAPER_METHODS = ["Qcov3PRF3", "PCQR3", "NFCI", "PQR"]
LOWER, UPPER, CENTRE = "#D55E00", "#0072B2", "#009E73"


def fitted_quantiles(run: mcq.Run, figure: Figure) -> None:
    """Figure 1: the outer and middle fitted quantiles, the outcome, and the NFCI."""
    for axes, paths in _facets(run, figure, "In-sample quantiles of IP growth"):
        levels = sorted(paths)
        first, right = paths[levels[0]], axes.twinx()
        right.plot(first["NFCI"], color="0.6", linewidth=0.8, linestyle="--")
        right.grid(False)
        right.set_ylabel("NFCI", color="0.4")
        axes.plot([], [], color="0.6", linewidth=0.8, linestyle="--", label="NFCI (right)")
        axes.plot(first["actual"], color="black", linewidth=0.7, label="Outcome")
        shown = {levels[len(levels) // 2]: CENTRE, levels[-1]: UPPER, levels[0]: LOWER}
        for level, colour in sorted(shown.items()):
            axes.plot(paths[level]["fitted"], color=colour, linewidth=0.9, label=f"τ = {level:g}")
    _legend(figure)


def densities(run: mcq.Run, figure: Figure) -> None:
    """Figure 2: each date's skew-t density, seen from above."""
    from matplotlib.colors import PowerNorm

    for axes, paths in _facets(run, figure, "In-sample skew-t densities of IP growth"):
        (path,) = paths.values()
        grid = np.linspace(path["actual"].min() - 2, path["actual"].max() + 2, 200)
        density = mcq.SkewT(*(path[name] for name in ("location", "scale", "shape", "df")))
        heights = np.asarray(density.pdf([grid])).T
        scale = PowerNorm(0.5, vmin=0, vmax=0.5)
        image = axes.pcolormesh(path.index, grid, heights, cmap="Blues", norm=scale)
        image.set_rasterized(True)
        axes.plot(path["actual"], color=LOWER, linewidth=0.6, label="Outcome")
        axes.grid(False)
    figure.colorbar(image, ax=figure.axes, label="Density", extend="max", shrink=0.5, aspect=30)
    _legend(figure)


def tail_means(run: mcq.Run, figure: Figure) -> None:
    """Figure 3: the means of the lowest and of the highest 5% of each date's skew-t."""
    for axes, paths in _facets(run, figure, "In-sample tail means of IP growth"):
        (path,) = paths.values()
        axes.plot(path["actual"], color="black", linewidth=0.7, label="Outcome")
        axes.plot(path["shortfall"], color=LOWER, linewidth=0.9, label="Expected shortfall, 5%")
        axes.plot(path["longrise"], color=UPPER, linewidth=0.9, label="Expected longrise, 95%")
    _legend(figure)


def _facets(
    run: mcq.Run, figure: Figure, title: str
) -> Iterator[tuple[Axes, dict[float, pd.DataFrame]]]:
    """Each facet's axes and its paths by tau: the paper's methods, or else the first four run."""
    from matplotlib.dates import DateFormatter, YearLocator

    paths: dict[tuple[str, int], dict[float, pd.DataFrame]] = {}
    for values in run.values():
        for path in values.metrics.get("path", []):
            facet = paths.setdefault((values.method, values.cell["horizon"]), {})
            facet[values.cell.get("tau", 0.5)] = path
    if not paths:
        raise mcq.InputError("No method has fitted values to draw.")
    ran = list(dict.fromkeys(method for method, _ in paths))
    methods = PAPER_METHODS if set(PAPER_METHODS) <= set(ran) else ran[:4]
    horizons = sorted({horizon for _, horizon in paths})
    figure.set_size_inches(7.5, 1 + 1.8 * len(methods))
    grid = figure.subplots(len(methods), len(horizons), sharex=True, sharey="col", squeeze=False)
    own_panel = any(values.cell.get("panel_file") for values in run.values())
    figure.suptitle(title if own_panel else f"{title} (stand-in panel)")
    for row, method in zip(grid, methods, strict=True):
        row[0].set_ylabel("Percent")
        for axes, horizon in zip(row, horizons, strict=True):
            axes.set_title(f"{method}, {horizon} months ahead", parse_math=False)
            if (method, horizon) in paths:
                yield axes, paths[method, horizon]
            axes.xaxis.set_major_locator(YearLocator(4))
            axes.xaxis.set_major_formatter(DateFormatter("%Y"))


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5)
