"""Table 2 and Figures 1 to 6 of Phella (2024): UK growth and inflation."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

import mcq

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LABELS = {"growth": "Annual growth, %", "inflation": "Annual inflation, %", "factor": "Factor"}
DECILES = [0.1, 0.5, 0.9]


def p_value(
    augmented: bool,
    weighting: str,
    /,
    sample: mcq.Sample,
    rng: Generator,
    target: str,
    m: int,
    n_draws: int = 500,
) -> dict[str, float | pd.DataFrame]:
    """The bootstrap p-value of the CvM test over m quantiles, with one principal component."""
    factor = mcq.PrincipalFactors(1).fit(sample.X).factors_
    test = mcq.qar_test(
        sample.targets[target],
        augmented=augmented,
        factors=factor,
        quantiles=np.linspace(0.1, 0.9, m),
        weighting=weighting,
        n_draws=n_draws,
        random_state=rng,
    )
    return {"p_value": test.pvalue, "series": sample.targets.assign(factor=factor.iloc[:, 0])}


for name, augmented in (("QAR", False), ("FA-QAR", True)):
    mcq.method(name, partial(p_value, augmented, "symmetric"), experiment="qar.table2")
    mcq.method(f"{name}-positive", partial(p_value, augmented, "positive"), experiment="qar.table2")


def series_of(run: mcq.Run, figure: Figure) -> pd.DataFrame:
    """The two targets and the factor. The figure's title says which panel they come from."""
    found = next((each for each in run.values() if each.metrics), None)
    if found is None:
        raise mcq.InputError("no test succeeded")
    figure.suptitle(f"Data: {found.cell['panel']}", fontsize="medium", parse_math=False)
    return found.metrics["series"][0]


def fitted(
    series: pd.DataFrame, target: str, quantiles: list[float] | None = None
) -> mcq.QuantileAutoregression:
    """The paper's models: growth with the factor, and inflation without."""
    factors = series[["factor"]] if target == "growth" else None
    return mcq.QuantileAutoregression(quantiles).fit(series[target], factors=factors)


def scatter(run: mcq.Run, figure: Figure) -> None:
    series = series_of(run, figure)
    figure.set_size_inches(9, 3.5)
    pairs = [("inflation", "inflation"), ("growth", "growth"), ("growth", "factor")]
    for panel, (target, predictor) in zip(figure.subplots(1, 3), pairs, strict=True):
        x, y = series[predictor].to_numpy()[:-1], series[target].to_numpy()[1:]
        design, ends = np.c_[np.ones(len(x)), x], np.array([x.min(), x.max()])
        panel.plot(x, y, ".", color="0.6")
        for tau, (level, slope) in zip(DECILES, mcq.quantreg(design, y, DECILES).T, strict=True):
            panel.plot(ends, level + slope * ends, label=f"quantile {tau}")
        level, slope = np.linalg.lstsq(design, y)[0]
        panel.plot(ends, level + slope * ends, "k--", label="least squares")
        panel.set(xlabel=LABELS[predictor], ylabel=f"{LABELS[target]}, next quarter")
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def coefficients(target: str, run: mcq.Run, figure: Figure) -> None:
    model = fitted(series_of(run, figure), target)
    table, terms = model.summary("kernel", level=0.9), model.coef_.index
    figure.set_size_inches(2.8 * len(terms), 3)
    for panel, term in zip(figure.subplots(1, len(terms)), terms, strict=True):
        rows = table.xs(term, level="term")
        panel.fill_between(rows.index, rows["lower"], rows["upper"], alpha=0.2, linewidth=0)
        panel.plot(rows["estimate"], marker=".")
        panel.set(title=f"{target}: {term}", axisbelow=True)
    figure.supxlabel("Quantile (pointwise 90% bands, kernel standard errors)")


def quantile_paths(run: mcq.Run, figure: Figure) -> None:
    series = series_of(run, figure)
    figure.set_size_inches(7, 5)
    for panel, target in zip(figure.subplots(2, sharex=True), ("growth", "inflation"), strict=True):
        for tau, path in fitted(series, target, DECILES).fitted_quantiles_.items():
            panel.plot(path, label=f"quantile {tau}")
        panel.plot(series[target], "k.", markersize=3, label="outcome")
        panel.set_ylabel(LABELS[target])
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4)


def densities(target: str, run: mcq.Run, figure: Figure) -> None:
    series, levels = series_of(run, figure), [0.05, 0.25, 0.75, 0.95]
    quantiles = fitted(series, target, levels).fitted_quantiles_
    low, high = quantiles.min(axis=None), quantiles.max(axis=None)
    grid = np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), 300)
    heights = np.asarray(mcq.SkewT.from_quantiles(levels, quantiles).pdf([grid]))
    panel = figure.subplots()
    mesh = panel.pcolormesh(quantiles.index, grid, heights.T, cmap="Blues", rasterized=True)
    panel.plot(series[target].iloc[1:], ".", color="C1", markersize=3, label="outcome")
    panel.set_ylabel(LABELS[target])
    panel.legend(loc="lower left")
    figure.colorbar(mesh, label="Skew-t density, fitted in sample")


# The file is an axis so that the table names it and keeps the printed values beside it.
mcq.experiment(
    "qar.table2",
    title="P-values of the CvM tests for the UK, on a stand-in unless another panel is set",
    dgp="qar.uk",
    design={"panel": ["UK-MD stand-in"], "target": ["growth", "inflation"], "m": [5, 9, 17]},
    methods=["QAR", "FA-QAR", "QAR-positive", "FA-QAR-positive"],
    layout=mcq.Layout(rows=("target", "m"), columns=("method",), digits=3),
    published="table2.csv",
    differences=[
        mcq.Difference(
            "UK-MD takes the place of the paper's 177 series, and industrial production that of "
            "GDP.",
            "stand-in data",
            unless_set="panel",
        )
    ],
    figures={
        "figure1": scatter,
        "figure2": partial(coefficients, "growth"),
        "figure3": partial(coefficients, "inflation"),
        "figure4": quantile_paths,
        "figure5": partial(densities, "growth"),
        "figure6": partial(densities, "inflation"),
    },
    notes=[
        "The paper's 177 series are not distributed. The stand-in is UK-MD in quarterly means, "
        "1991Q2-2018Q2, with the annual growth of industrial production in place of GDP growth, so "
        "agreement is not expected. --set panel=FILE takes the true panel: quarterly, stationary, "
        "with the annual rates in columns GDP and CPI.",
        "The models have one lag and one principal component. There are m quantiles from 0.1 to "
        "0.9, and 500 draws. The -positive columns use the second weighting of qar.table1.",
    ],
)
