"""Figures 1-10 and A1-A4 of Surprenant (2025). No stored value depends on this file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

import mcq

from .verdicts import (
    COVERAGE,
    FULL,
    GROUPS,
    HORIZONS,
    PERIODS,
    RECESSIONS,
    TAILS,
    all_tests,
    extra_axes,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

RIVALS = ("VAR-N", "VAR-GARCH", "VAR-SV")
FACTORS = ("QFAVAR-PCA", "QFAVAR-IQR")
VERDICTS = ("wins", "losses")
COLOURS = [f"C{group - 1}" for group in GROUPS]
UNTESTED = "0.88"
LIMIT = 50


@lru_cache(maxsize=1)
def _tests_of(values: Callable[[], Iterator[mcq.Values]]) -> pd.DataFrame:
    return all_tests(values())


def draw(kind: Callable[..., None], methods: tuple[str, ...], run: mcq.Run, figure: Figure) -> None:
    tests = _tests_of(run.values)
    if added := extra_axes(tests):
        raise mcq.InputError(f"The figure shows one value of {added[0]}; choose it with --where.")
    tests = tests[tests.method.isin(methods)]
    if kind in (wins_by_period, wins_in_recessions, relative_scores):
        tests = tests[tests.test == "accuracy"]
    if tests.empty:
        figure.set_size_inches(6.5, 0.6)
        needed = " or ".join(methods)
        figure.text(0.5, 0.5, f"This run has no such tests of {needed}.", ha="center")
    else:
        kind(tests, _present(methods, tests.method), figure)


def wins_by_period(tests: pd.DataFrame, methods: list[str], figure: Figure) -> None:
    rows = [(verdict, method) for verdict in VERDICTS for method in methods]
    periods = _present(PERIODS, tests.period)
    axes = _grid(figure, [f"QVAR {verdict}\nv. {method}" for verdict, method in rows], periods)
    for panels, (verdict, method) in zip(axes, rows, strict=True):
        own = tests[tests.method == method]
        for panel, period in zip(panels, periods, strict=True):
            _stack(panel, own[own.period == period], verdict)
    _finish_counts(figure, "Series with a Diebold-Mariano rejection at 5%")


def wins_in_recessions(tests: pd.DataFrame, methods: list[str], figure: Figure) -> None:
    axes = _grid(figure, [f"v. {each}" for each in methods], [f"QVAR {each}" for each in VERDICTS])
    for panels, method in zip(axes, methods, strict=True):
        own = tests[(tests.method == method) & (tests.period == RECESSIONS)]
        for panel, verdict in zip(panels, VERDICTS, strict=True):
            _stack(panel, own, verdict)
    _finish_counts(figure, "Series, recession months only")


def optimal(
    names: tuple[str, ...], tests: pd.DataFrame, methods: list[str], figure: Figure
) -> None:
    rows = [(method, name, tail) for method in methods for name in names for tail in TAILS]
    periods = _present(PERIODS, tests.period)
    axes = _grid(figure, [f"{method}\n{tail}, {name}" for method, name, tail in rows], periods)
    for panels, (method, name, tail) in zip(axes, rows, strict=True):
        own = tests[(tests.method == method) & (tests.test == name) & (tests["tail"] == tail)]
        for panel, period in zip(panels, periods, strict=True):
            _stack(panel, own[own.period == period], "passes")
    _finish_counts(figure, "Series passing Mincer-Zarnowitz at 5%")


def coverage(tests: pd.DataFrame, methods: list[str], figure: Figure) -> None:
    rows = [(method, name) for method in methods for name in COVERAGE]
    periods = _present(PERIODS, tests.period)
    axes = _grid(figure, ["\n".join(row) for row in rows], periods)
    for panels, (method, name) in zip(axes, rows, strict=True):
        own = tests[(tests.method == method) & (tests.test == name) & ~tests.untested]
        for panel, period in zip(panels, periods, strict=True):
            part = own[own.period == period]
            shares = [*part.groupby("group").passes.mean().reindex(GROUPS), part.passes.mean()]
            panel.bar(range(9), 100 * np.array(shares, float), color=[*COLOURS, "0.35"])
    axes[0, 0].set(xlim=(-0.7, 8.7), ylim=(0, 100))
    axes[0, 0].set_xticks(range(9), [*map(str, GROUPS), "all"])
    figure.supylabel("Percent of series passing at 5%")
    figure.supxlabel("FRED group; 90% intervals one month ahead")
    _legend(figure, {})


def relative_scores(tests: pd.DataFrame, methods: list[str], figure: Figure) -> None:
    tests = tests[(tests.period == FULL) & ~tests.untested]
    labels = [f"v. {method}" for method in methods for _ in range(2)]
    axes = _grid(figure, labels, [""] * 4, height=1.7).reshape(len(methods), -1)
    for panels, method in zip(axes, methods, strict=True):
        for panel, (group, title) in zip(panels, GROUPS.items(), strict=True):
            own = tests[(tests.method == method) & (tests.group == group)]
            gaps = 100 * own.log_ratio.astype(float)
            for passes, colour in ((True, "0.6"), (False, "C4")):
                for marker, beyond in (("_", False), ("x", True)):
                    chosen = (own.passes == passes) & ((gaps.abs() > LIMIT) == beyond)
                    points = own.horizon[chosen], gaps[chosen].clip(-LIMIT, LIMIT)
                    panel.plot(*points, marker, color=colour, markersize=5, markeredgewidth=1.2)
            panel.axhline(0, color="black", linewidth=0.6)
            panel.set(title=title, xticks=[1, 3, 6, 9, 12])
    figure.suptitle(
        f"Negative favours QVAR. Yellow: significant at 5%. Crosses lie beyond ±{LIMIT}.", size=9
    )
    figure.supylabel("100 log(QVAR's mean score / the rival's)")
    figure.supxlabel("Horizon, months")


def _present(wanted: tuple[str, ...], column: pd.Series) -> list[str]:
    found = set(column.unique())
    return [each for each in wanted if each in found]


def _grid(figure: Figure, rows: list[str], columns: list[str], height: float = 1.25) -> NDArray:
    figure.set_size_inches(9, height * len(rows) + 1.4)
    axes = figure.subplots(len(rows), len(columns), sharex=True, sharey=True, squeeze=False)
    for panel, title in zip(axes[0], columns, strict=True):
        panel.set_title(title)
    for panel, label in zip(axes[:, 0], rows, strict=True):
        panel.set_ylabel(label, size=8)
    for panel in axes.flat:
        panel.set_axisbelow(True)
    return axes


def _stack(panel: Axes, tests: pd.DataFrame, verdict: str) -> None:
    """Counts by horizon, with group 1 on top as in the paper, under any untested series."""
    counts = np.zeros((len(GROUPS) + 1, len(HORIZONS)))
    columns = tests.horizon.to_numpy(int) - 1
    np.add.at(counts, (len(GROUPS) - tests.group.to_numpy(int), columns), tests[verdict].to_numpy())
    np.add.at(counts[-1], columns, tests.untested.to_numpy())
    panel.stackplot(HORIZONS, counts, colors=[*COLOURS[::-1], UNTESTED], linewidth=0)


def _finish_counts(figure: Figure, label: str) -> None:
    panel = figure.axes[0]
    panel.set(xlim=(1, 12), xticks=[1, 6, 12], ylim=(0, max(panel.get_ylim()[1], 1)))
    panel.locator_params(axis="y", integer=True, nbins=4)
    figure.supylabel(label)
    figure.supxlabel("Horizon, months")
    _legend(figure, {"Test not computed": UNTESTED})


def _legend(figure: Figure, more: dict[str, str]) -> None:
    from matplotlib.patches import Patch

    entries = {f"{group} {name}": COLOURS[group - 1] for group, name in GROUPS.items()} | more
    handles = [Patch(color=colour, label=name) for name, colour in entries.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=5, fontsize=8)


_joint = partial(optimal, ("joint",))
_separate = partial(optimal, ("zero intercept", "unit slope"))
FIGURES = {
    "figure1": partial(draw, wins_by_period, RIVALS),
    "figure2": partial(draw, relative_scores, RIVALS[1:]),
    "figure3": partial(draw, wins_in_recessions, RIVALS),
    "figure4": partial(draw, _joint, ("QVAR",)),
    "figure5": partial(draw, coverage, ("QVAR",)),
    "figure6": partial(draw, wins_by_period, FACTORS),
    "figure7": partial(draw, relative_scores, FACTORS),
    "figure8": partial(draw, wins_in_recessions, FACTORS),
    "figure9": partial(draw, _joint, FACTORS),
    "figure10": partial(draw, coverage, FACTORS),
    "figureA1": partial(draw, relative_scores, RIVALS[:1]),
    "figureA2": partial(draw, _separate, ("QVAR",)),
    "figureA3": partial(draw, _separate, FACTORS[:1]),
    "figureA4": partial(draw, _separate, FACTORS[1:]),
}
