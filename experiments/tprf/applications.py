"""Tables 4 to 6 of Kelly and Pruitt (2015): macroeconomic aggregates and market returns."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import mcq

from ._recursive import Reads, accuracy, against_the_best

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TARGETS = [
    "GDP",
    "Consumption",
    "Investment",
    "Exports",
    "Imports",
    "Industrial Production",
    "Capacity Utilization",
    "Total Hours",
    "Total Employment",
    "Average Hours",
    "Housing Starts",
    "GDP Inflation",
    "PCE Inflation",
]
DIGITS = {"r2": 2, "r2_mean": 2, "factors": 2, "p_best": 2}
MACRO = {"start": 1985, "partial": True, "outlier_limit": 6}
P_BEST = "p_best is the one-sided Diebold-Mariano p-value against the best method, which shows 1."
MACRO_NOTES = [
    "At each origin, outlying predictors are replaced, and the target and predictors are "
    "partialled on a constant and four lags of the target.",
    "r2 is against that autoregression (AR), and r2_mean against the historical mean. " + P_BEST,
    "Forecasts run from 1985Q1 to the workbook's end, 2009Q1 (2008Q4 for total hours); the "
    "paper's run to 2009Q4. Of the 109 marked series, 103 are predictors: five are targets, and "
    "nonborrowed reserves turn negative.",
]


def least_squares(regressors: str, /) -> Reads:
    """Least squares on the target's own lags, or on the theory proxies."""
    from sklearn.linear_model import LinearRegression

    return Reads(LinearRegression(), regressors)


def theory_filter() -> Reads:
    """The three-pass regression filter with GDP growth and M1 growth as proxies."""
    return Reads(mcq.ThreePassFilter(), proxies=True)


def factor_analysis(n_factors: int | str, /) -> mcq.DynamicFactorRegression:
    """Least squares on quasi-maximum-likelihood factors; a criterion chooses at most five."""
    return mcq.DynamicFactorRegression(n_factors=n_factors, max_factors=5)


@mcq.method("PCRIC", experiment="tprf")
def components_by_criterion() -> mcq.PCR:
    """Least squares on up to five principal components, chosen by Bai and Ng's ICp2."""
    return mcq.PCR(n_factors="ICp2", max_factors=5)


for name, count in (("FA1", 1), ("FA2", 2), ("FAIC", "ICp2")):
    mcq.method(name, partial(factor_analysis, count), experiment="tprf")
for table in ("tprf.table4", "tprf.table5", "tprf.table6"):
    mcq.method("AR", partial(least_squares, "lags"), experiment=table)
for table in ("tprf.table4", "tprf.table6"):
    mcq.method("Theory-direct", partial(least_squares, "proxies"), experiment=table)
    mcq.method("Theory-3PRF", theory_filter, experiment=table)


def beside_published(run: mcq.Run, figure: Figure) -> None:
    """Each target's R² beside the printed one, in a panel for each method."""
    results = run.results.query("metric == 'r2' and method != 'AR'")
    targets, methods = list(run.results["target"].unique()), results["method"].unique()
    rows = max((len(methods) + 2) // 3, 1)
    figure.set_size_inches(7.5, 0.6 + rows * (0.7 + 0.18 * len(targets)))
    panels = figure.subplots(rows, 3, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, method in zip(panels, methods, strict=False):
        own = results[results["method"] == method]
        places = [targets.index(target) for target in own["target"]]
        axes.axvline(0, color="black", linewidth=0.6)
        axes.hlines(places, own["estimate"], own["published"], color="0.7")
        axes.plot(own["estimate"], places, "o", color="C0", label="mcq")
        axes.plot(own["published"], places, "o", color="C1", fillstyle="none", label="Paper")
        axes.set_title(method)
    for axes in panels[len(methods) :]:
        axes.set_visible(False)
    panels[0].set_yticks(np.arange(len(targets)), targets)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    figure.supxlabel("Out-of-sample R² (%) against the autoregression")


def cumulative_gain(run: mcq.Run, figure: Figure) -> None:
    """When each method earned its R²: every line ends at the table's value."""
    axes, lines = figure.subplots(), [v for v in run.values() if len(v.replications)]
    several = any(values.cell != lines[0].cell for values in lines)
    for i, values in enumerate(lines):
        label = ", ".join(map(str, [values.method, *(values.cell.values() if several else ())]))
        gain, dashes = values.metrics["gain"][0].cumsum(), ("-", "--", ":")[i // 6 % 3]
        axes.plot(gain, label=label, color=f"C{i % 6}", linestyle=dashes, marker="")
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlabel="Target date", ylabel="Cumulative out-of-sample R² (%)")
    if lines:
        figure.legend(loc="outside right upper")


application = partial(mcq.experiment, metrics=accuracy, summarize=against_the_best)

application(
    "tprf.table4",
    title="Out-of-sample R² (%) of macroeconomic forecasts, one quarter ahead",
    dgp="tprf.stock_watson",
    design={"target": TARGETS},
    params=MACRO,
    methods=["3PRF1", "PCR1", "PCLAR", "PCLAS", "10LAR", "FA1", "AR"],
    layout=mcq.Layout(panels="metric", rows="target", columns="method", digits=DIGITS),
    published="table4.csv",
    differences=[
        mcq.Difference(
            "No reading that was tried explains the gap. For 3PRF1 and PCR1 it is 17 points on "
            "average. Partialling the predictors on their own date's four lags of the target, on "
            "the whole sample or not at all leaves 16 to 17, and each quarter's last month in "
            "place of its mean 13 to 14. A weaker benchmark (lags 2 to 5, or the mean) leaves 11 "
            "to 12: it fits GDP, but overshoots industrial production by over 30.",
            "unexplained",
        )
    ],
    figures={"beside_published": beside_published},
    notes=MACRO_NOTES,
)

application(
    "tprf.table5",
    title="Out-of-sample R² (%) of market return forecasts, one year ahead",
    dgp="tprf.french",
    design={"start": [1985]},
    params={"partial": False, "outlier_limit": 0},
    methods=[
        *("3PRF1", "3PRF2", "3PRFIC", "PCR1", "PCR2", "PCRIC"),
        *("10LAR", "FA1", "FA2", "FAIC", "AR"),
    ],
    layout=mcq.Layout(rows="method", columns=("start", "metric"), digits=DIGITS),
    published="table5.csv",
    differences=[
        mcq.Difference(
            "The paper builds its portfolios from CRSP's dividend payers; French's 25 take their "
            "place.",
            "stand-in data",
        )
    ],
    figures={"cumulative_gain": cumulative_gain},
    notes=[
        "French's 25 portfolios, 1945-2010, stand in for the paper's own, which hold only "
        "dividend payers and are rebalanced monthly. The market is their value-weighted average.",
        "r2 is against the historical mean. AR has one lag. ICp2 chooses at most five factors.",
        P_BEST,
    ],
)

application(
    "tprf.table6",
    title="Out-of-sample R² (%) of GDP inflation forecasts with theory proxies",
    dgp="tprf.stock_watson",
    design={"target": ["GDP Inflation"]},
    params=MACRO,
    methods=["Theory-direct", "Theory-3PRF", "3PRF1", "PCR1", "FA1", "AR"],
    layout=mcq.Layout(rows="method", columns=("target", "metric"), digits=DIGITS),
    published="table6.csv",
    differences=[
        mcq.Difference(
            "The data and the procedure are Table 4's, whose gap is unexplained. The workbook "
            "also lacks the paper's last three quarters, and the filter's R² swings by about 5 "
            "points over the last few that it has.",
            "unexplained",
        )
    ],
    figures={"cumulative_gain": cumulative_gain},
    notes=[
        "The proxies are GDP growth and M1 growth, partialled like the predictors. The printed "
        "values for 3PRF1, PCR1 and FA1 are Table 4's.",
        *MACRO_NOTES,
    ],
)
