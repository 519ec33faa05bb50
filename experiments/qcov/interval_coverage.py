from __future__ import annotations

import numpy as np
from numpy.random import Generator

import mcq

HELD_OUT = 20


def coverage(output: mcq.Qcov3PRF, sample: mcq.Sample, rng: Generator) -> dict[str, float]:
    """How often the 90% interval holds the true conditional quantile of a held-out period."""
    X, y, truth = np.asarray(sample.X), np.asarray(sample.y), sample.quantile[-HELD_OUT:]
    fit = output.fit(X[:-HELD_OUT], y[:-HELD_OUT])
    interval = fit.predict_interval(
        X[-HELD_OUT:], 0.9, method="percentile", n_draws=199, random_state=rng
    )
    return {"coverage": 100 * ((interval.lower <= truth) & (truth <= interval.upper)).mean()}


mcq.experiment(
    "qcov.interval_coverage",
    title="Coverage (%) of the true conditional quantile by 90% block-bootstrap intervals",
    dgp="qcov.location_scale",
    design={("N", "T"): [(100, 200)], "tau": [0.1, 0.5], "rho": [0, 0.8]},
    methods=["Qcov3PRF3", "Qcov3PRF1"],
    metrics=coverage,
    reps=40,
    layout=mcq.Layout(rows=("tau", "rho"), columns=("N", "T", "method")),
    notes=[
        f"The paper has no such table. The design is that of Table 1, with the last {HELD_OUT} "
        "periods held out. Each interval uses 199 draws."
    ],
)
