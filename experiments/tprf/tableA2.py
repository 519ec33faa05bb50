from __future__ import annotations

from typing import TYPE_CHECKING

import mcq

from ._design import CELLS

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator


def r2_and_factors(output: BaseEstimator, sample: mcq.Sample) -> dict[str, float]:
    """The out-of-sample R² and, where the BIC chooses it, the mean number of factors."""
    metrics = mcq.out_of_sample(output, sample)
    if getattr(output, "n_factors", None) == "bic":
        metrics |= mcq.factors_used(output, sample)
        if output.bic_minimum == "global":
            last = output.fit(sample.X[:-1], sample.y[:-1], X_latest=sample.X[-1:])
            metrics["last_factors"] = last.n_factors_
    return metrics


mcq.experiment(
    "tprf.tableA2",
    title="Factors chosen by BIC: median out-of-sample R² (%) and mean number of factors",
    dgp="tprf.persistent_factors",
    design={"panel": ["A", "B", "C"], **CELLS},
    methods=["3PRF1", "3PRFIC"],
    metrics=r2_and_factors,
    summary={"r2": "median", "factors": "mean"},
    reps=5000,
    layout=mcq.Layout(
        panels=("factors", "panel"),
        rows=("rho_f", "rho_g", "a", "d"),
        columns=("N", "T", "method", "metric"),
    ),
    published="tableA2.csv",
    differences=[
        mcq.Difference(
            "The paper does not say how it searches the BIC. 3PRFIC stops at the first minimum, "
            "and loses less than the printed column. 3PRFIC-global takes the least of 10 and "
            "loses as much or more, but averages too many factors unless they are counted at the "
            "last origin. On average the printed R² lie between the two, and neither rule "
            "reproduces them.",
            where={"method": ["3PRFIC", "3PRFIC-global"]},
        ),
        mcq.Difference(
            "These are Table 3's cells, and share its open question of how the factors are scaled.",
            "unexplained",
            where={"method": "3PRF1"},
        ),
    ],
    notes=[
        "The printed d = 0.9 is read as Table 3's d = 1: the two tables print the same 3PRF1 "
        "values in those rows.",
        "At each origin, factors are added until the BIC stops falling, up to 10.",
        "The degrees of freedom have c_j in both sums, and the variance is RSS / (T - DoF).",
    ],
)
