from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import mcq

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator

HELD_OUT = 20


def distance_to_truth(output: BaseEstimator, sample: mcq.Sample) -> dict[str, float]:
    """The mean absolute gap to the true conditional quantile, in periods that the fit never saw."""
    X, y = np.asarray(sample.X), np.asarray(sample.y)
    forecast = output.fit(X[:-HELD_OUT], y[:-HELD_OUT]).predict(X[-HELD_OUT:])
    return {"mae": float(np.abs(forecast - sample.quantile[-HELD_OUT:]).mean())}


@mcq.method("MF-Qcov3PRF1-mismatched", experiment="qcov.mixed_frequency")
def mismatched(tau: float, ratio: int, aggregation: str) -> mcq.MixedFrequencyQcov3PRF:
    """Flows treated as stocks, and stocks as flows."""
    other = "stock" if aggregation == "flow" else "flow"
    return mcq.MixedFrequencyQcov3PRF(quantile=tau, ratio=ratio, aggregation=other)


mcq.experiment(
    "qcov.mixed_frequency",
    title="Mixed frequencies (Corollary 1): mean absolute gap to the true conditional quantile",
    dgp="qcov.mixed_frequency",
    design={
        "aggregation": ["flow", "stock"],
        "tau": [0.1, 0.5],
        "N": [25, 100, 200, 400],
    },
    params={"ratio": 3},
    methods=["MF-Qcov3PRF1", "MF-Qcov3PRF1-separate", "MF-Qcov3PRF1-mismatched"],
    metrics=distance_to_truth,
    reps=50,
    layout=mcq.Layout(rows=("aggregation", "N"), columns=("tau", "method")),
    figures={
        "gap_by_size": mcq.line_figure(
            "N", rows="aggregation", columns="tau", ylabel="Mean absolute gap"
        )
    },
    notes=[
        "The paper has no such table. There are 3N low-frequency periods, of which the last "
        f"{HELD_OUT} are held out and scored. The true quantile has unit variance.",
        "'separate' is Remark 1's Pass 3. 'mismatched' uses the wrong aggregation, so Corollary 1 "
        "does not apply to it.",
    ],
)
