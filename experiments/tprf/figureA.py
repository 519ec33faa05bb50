from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

import mcq

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def accuracy_of_asymptotics(output: mcq.ThreePassFilter, sample: mcq.Sample) -> dict[str, float]:
    """Estimates standardised as in Theorems 3 to 5, and what each 95% interval covers."""
    model = output.fit(sample.X, sample.y)
    factors = model.factors_ - model.factors_.mean(axis=0)
    # The theorems centre on the projection of the true mean on the estimated factors.
    beta = np.linalg.lstsq(factors, sample.mean - sample.mean.mean(), rcond=None)[0]
    rotated = sample.y.mean() + factors @ beta
    paper = model.predict_interval(np.vstack([sample.X, sample.new_X]), kind="rotated_mean")
    inside, later = paper.to_numpy()[: len(rotated)], paper.to_numpy()[len(rotated) :]
    mean, outcome = (
        model.predict_interval(sample.new_X, kind=kind, method="analytic").to_numpy()
        for kind in ("conditional_mean", "outcome")
    )
    return {
        "coverage": _covers(inside, rotated),
        "theorem4_covers_mean": _covers(later, sample.new_mean),
        "mean_covers_mean": _covers(mean, sample.new_mean),
        "outcome_covers_mean": _covers(outcome, sample.new_mean),
        "outcome_covers_y": _covers(outcome, sample.new_y),
        "z_forecast": _standardised(inside[-1], rotated[-1]),
        "z_alpha": _standardised(
            model.summary(of="series", se="paper").to_numpy()[0], model.weights_[0] @ beta
        ),
        "z_beta": _standardised(model.summary(of="factors", se="paper").to_numpy()[0], beta[0]),
    }


def _covers(interval: NDArray, truth: NDArray) -> float:
    return float(np.mean((interval[:, 2] <= truth) & (truth <= interval[:, 3])))


def _standardised(row: NDArray, truth: float) -> float:
    return float((row[0] - truth) / row[1])


def densities(metric: str, label: str, run: mcq.Run, figure: Figure) -> None:
    """A kernel density of the standardised estimate in each cell, over the standard normal."""
    cells, grid = list(run.values()), np.linspace(-4, 4, 161)
    keys = sorted({tuple(values.cell.items()) for values in cells})
    rows = (len(keys) + 1) // 2
    figure.set_size_inches(6.5, 0.6 + 2 * rows)
    panels = figure.subplots(rows, 2, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, key in zip(panels, keys, strict=False):
        for values in cells:
            z = np.asarray(values.metrics.get(metric, []))
            if tuple(values.cell.items()) == key and z.size > 1:
                width = 1.06 * z.std() * z.size**-0.2
                density = _normal((grid[:, None] - z) / width).mean(axis=1) / width
                axes.plot(grid, density, label=values.method)
        axes.plot(grid, _normal(grid), "k--", label="N(0, 1)")
        axes.set_title(", ".join(f"{name} = {value}" for name, value in key))
    panels[0].legend()
    figure.supxlabel(label)
    figure.supylabel("Density")


def _normal(z: NDArray) -> NDArray:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


mcq.experiment(
    "tprf.figureA",
    title="Coverage of 95% intervals, and means of the standardised estimates",
    dgp="tprf.one_relevant",
    design={("N", "T"): [(100, 100), (500, 500)], "irrelevant": [0, 1]},
    methods=["3PRF1"],
    metrics=accuracy_of_asymptotics,
    reps=5000,
    layout=mcq.Layout(rows=("metric",), columns=("N", "T", "irrelevant", "method"), digits=3),
    published="figureA.csv",
    figures={
        "A1_forecast": partial(densities, "z_forecast", "Standardised forecast"),
        "A2_alpha": partial(densities, "z_alpha", "Standardised alpha of the first series"),
        "A3_beta": partial(densities, "z_beta", "Standardised beta"),
    },
    notes=[
        "coverage is the paper's: Theorem 4's interval, in sample, around the sample mean of y "
        "plus the projection of the true mean on the estimated factor.",
        "The other rates are over ten new periods. Each names an interval (Theorem 4's, the "
        "conditional mean's or the outcome's), then what it covers (the true mean, or y).",
        "With one factor the three standardised estimates are equal up to sign.",
    ],
)
