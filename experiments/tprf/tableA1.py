from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import mcq

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator


def against_best_forecast(output: BaseEstimator, sample: mcq.Sample) -> dict[str, float]:
    """The fit's R² over the infeasible best R², and its correlation with the best forecast."""
    model = output.fit(sample.X, sample.y)
    parts = {
        "in": (sample.X, sample.y, sample.mean),
        "out": (sample.new_X, sample.new_y, sample.new_mean),
    }
    metrics = {}
    for part, (X, y, best) in parts.items():
        forecast, total = model.predict(X), np.mean((y - sample.y.mean()) ** 2)
        explained = [total - np.mean((y - fitted) ** 2) for fitted in (forecast, best)]
        metrics[f"r2_ratio_{part}"] = explained[0] / explained[1]
        metrics[f"correlation_{part}"] = np.corrcoef(forecast, best)[0, 1]
    return metrics


mcq.experiment(
    "tprf.tableA1",
    title="Automatic proxies against the infeasible best forecast, in and out of sample: means",
    dgp="tprf.three_relevant",
    design={("N", "T"): [(200, 200), (2000, 2000)], "case": ["knife-edge", "general"]},
    methods=["3PRF1-raw", "3PRF2-raw", "3PRF3-raw"],
    metrics=against_best_forecast,
    reps=5000,
    layout=mcq.Layout(rows=("N", "T", "case", "metric"), columns=("method",)),
    published="tableA1.csv",
    differences=[
        mcq.Difference(
            "The gaps are at most about 0.01, and an independent implementation gives our values. "
            "The paper gives no replication count, but it cannot be small: its ratios fall from "
            "in to out of sample as ours do, to within 0.003. Loadings drawn once for all "
            "replications would allow 25 of the 32 values, but not those of three proxies at N = "
            "200 or the knife-edge case at N = 2000.",
            "unexplained",
        )
    ],
    notes=[
        "The three relevant factors have standard deviations 1, 1, 1 in the knife-edge case, and "
        "0.5, 1, 2 in the general case.",
        "The predictors are not standardised.",
        "Out of sample, the fit on T periods forecasts T new ones. The paper states neither its "
        "scheme nor its number of replications for this table.",
    ],
)
