"""The models and tests of Surprenant (2025) on processes whose truth is known."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import mcq

from .trials import METHODS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

SIZE, POWER = "true model", "frozen VAR-N"
TABLES = {SIZE: "size of the tests", POWER: "power of the tests"}


def summarize(values: Iterable[mcq.Values]) -> pd.DataFrame:
    """The means, with the horizon and the number of origins split from the metric's name."""
    rows = mcq.summarize_cells(values)
    parts = (rows.metric + "||").str.split("|", expand=True)
    table = rows.method.map(TABLES).fillna("accuracy of the models")
    rows = rows.assign(table=table, metric=parts[0], horizon=parts[1], origins=parts[2])
    return rows[~(rows.metric.str.endswith("not computed") & (rows.estimate == 0))]


def draw(run: mcq.Run, figure: Figure) -> None:
    if len(run.axes) > 1:
        raise mcq.InputError(f"The figure shows one value of {run.axes[1]}, but there are several.")
    rows = run.results[run.results.horizon == "1"]
    tests = rows[(rows.origins != "") & ~rows.metric.str.endswith("not computed")]
    longest = max(tests.origins, key=int, default="")
    tests = tests[tests.origins == longest]
    panels = [
        ("Score above the true model's", rows[rows.metric == "excess score"], "method", 0),
        ("Coverage of the 90% interval", rows[rows.metric == "coverage"], "method", 90),
        (f"Size, {longest} origins", tests[tests.method == SIZE], "metric", 5),
        (f"Power against a {POWER}", tests[tests.method == POWER], "metric", 5),
    ]
    processes = list(dict.fromkeys(rows.process))
    figure.set_size_inches(9, 6)
    for panel, (title, part, key, mark) in zip(figure.subplots(2, 2).flat, panels, strict=True):
        for k, (name, own) in enumerate(part.groupby(key, sort=False)):
            places = [processes.index(each) + 0.15 * (k - 1.5) for each in own.process]
            style = {"fmt": "osD^"[k % 4], "color": f"C{k + 4 * (key == 'metric')}", "label": name}
            panel.errorbar(places, own.estimate, 2 * own.mc_se, markersize=4, **style)
        panel.axhline(mark, color="black", linewidth=0.6)
        panel.set_title(title if len(part) else "Not in this run")
        panel.set_xticks(range(len(processes)), processes)
    legends = (panel.get_legend_handles_labels() for panel in figure.axes)
    named = {label: entry for legend in legends for entry, label in zip(*legend, strict=True)}
    figure.legend(named.values(), named, loc="outside upper center", ncols=4)
    figure.supxlabel("True process. One step ahead; bars are two Monte Carlo errors")
    figure.supylabel("Percent")


mcq.experiment(
    "qvar.simulation",
    title="Quantile VARs, their rivals and the evaluation tests on known processes, in percent",
    dgp="qvar.bivariate",
    design={"process": ["Gaussian", "GARCH", "SV", "QVAR"]},
    params={"T": 400, "n_origins": 510, "n_paths": 2000, "n_draws": 250, "step_variance": 0.01},
    methods=list(METHODS),
    reps=400,
    summarize=summarize,
    layout=mcq.Layout(
        rows=("metric", "horizon", "origins", "process"),
        columns=("method",),
        panels=("table",),
        digits=1,
    ),
    figures={"models_and_tests": draw},
    notes=[
        "The paper has no simulation; this design is mcq's. Three processes share one VAR(1), "
        "with normal shocks whose variances are constant, GARCH(1, 1) with alpha 0.15 and beta "
        "0.8, or log-AR(1) with persistence 0.98 and steps of 0.2. In the fourth, a positive "
        "index scales the first variable's left-skewed shock, so that its quantiles are linear.",
        "Unless set otherwise, each model is fitted once to 400 periods and forecasts the first "
        "variable with 2000 paths; VAR-SV keeps 250 draws after as many of burn-in. Its both-tail "
        "CRPS and the coverage of its 90% interval are averaged over 4000 true futures. Excess "
        "score is the CRPS above that of the true model, which knows the next variances. VAR-SV "
        "keeps the paper's random-walk prior and volatility, so no process is exactly its own.",
        "Size and power are rejection rates at 5% of the paper's forms of the tests, on the "
        "origins that follow the sample; calibration.tests has mcq's default forms. For "
        "size, the tests get the true quantiles, and Diebold-Mariano compares two copies of them "
        "with independent errors of one distribution. Horizon 12 is for the Gaussian process, "
        "whose quantiles have a closed form. Mincer-Zarnowitz is at the 5% quantile.",
        "For power, the tests get a Gaussian VAR that is never refitted, and Diebold-Mariano "
        "compares it with the true model. On the Gaussian process its only fault is estimation "
        "error. Where Mincer-Zarnowitz cannot always be computed, a row gives the share, and the "
        "rejection rate is among the rest.",
    ],
)
