"""Figures 1 and 2: the normal approximation to the smoothed estimator."""

from __future__ import annotations

from collections.abc import Iterable
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

import mcq

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MULTIPLES = [0.5, 1, 2]


@mcq.method("SQR", experiment="qfm")
def standardised_error(
    sample: mcq.Sample, tau: float = 0.25, h: float = 1.0, b: float = 1.0
) -> dict[str, float]:
    """The smoothed estimate of the middle period's factor, less the truth, over its error."""
    model = mcq.QuantileFactorModel(tau, 1, method="smoothed", n_init=1, bandwidth=h)
    fit = mcq.shared(("smoothed", tau, h), lambda: model.fit(sample.X), sample.X)
    truth, t = sample.factors[:, 0], len(sample.X) // 2 - 1
    found = fit.factors_[:, 0] * np.sign(fit.factors_[:, 0] @ truth)
    z = (found[t] - truth[t]) / fit.standard_errors(b).factor_se[t, 0]
    return {"mean": z, "sd": z, "coverage": abs(z) <= NormalDist().inv_cdf(0.975)}


def histograms(run: mcq.Run, figure: Figure) -> None:
    cells: Iterable[mcq.Values] = list(run.values())
    rows, columns = (sorted({each.cell[axis] for each in cells}) for axis in "hb")
    figure.set_size_inches(2.3 * len(columns) + 0.4, 1.7 * len(rows) + 0.5)
    axes = figure.subplots(len(rows), len(columns), sharex=True, sharey=True, squeeze=False)
    grid = np.linspace(-4, 4, 201)
    for each in cells:
        h, b = each.cell["h"], each.cell["b"]
        panel = axes[rows.index(h), columns.index(b)]
        panel.hist(np.clip(each.metrics["mean"], -4, 4), grid[::8], density=True, alpha=0.6)
        panel.plot(grid, np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi), color="black")
        panel.set_title(f"h = {h:g}, b = {b:g} times the default")
    figure.supxlabel("Standardised error of the factor at T/2, and the standard normal density")


for number, size in ((1, 50), (2, 200)):
    mcq.experiment(
        f"qfm.figure{number}",
        title="Standardised error of the smoothed factor estimate, and coverage of its 95% band",
        dgp="qfm.fixed_factor",
        design={("N", "T"): [(size, size)], "h": MULTIPLES, "b": MULTIPLES},
        params={"tau": 0.25},
        methods=["SQR"],
        summary={"sd": "sd"},
        layout=mcq.Layout(rows=("h", "b"), columns=("metric",), digits=3),
        figures={"histograms": histograms},
        notes=[
            "The paper gives no bandwidths. h and b are multiples of the defaults, "
            "2 s min(N, T)^(-1/7) and 2.34 s min(N, T)^(-1/5), where s is a robust standard "
            "deviation of the residuals.",
            "The error is divided by the square root of the variance; the text omits the root. "
            "The outer bars of a histogram include everything beyond them.",
        ],
    )
