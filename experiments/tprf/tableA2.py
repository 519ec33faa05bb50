from __future__ import annotations

from typing import TYPE_CHECKING

import mcq

from ._design import CELLS

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator


def r2_and_factors(output: BaseEstimator, sample: mcq.Sample) -> dict[str, float]:
    """The out-of-sample R² and, where the BIC chooses it, the mean number of factors."""
    chooses = getattr(output, "n_factors", None) == "bic"
    return mcq.out_of_sample(output, sample) | (mcq.factors_used(output, sample) if chooses else {})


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
        panels=("panel",),
        rows=("rho_f", "rho_g", "a", "d"),
        columns=("N", "T", "method", "metric"),
    ),
    published="tableA2.csv",
    notes=[
        "The printed d = 0.9 is read as Table 3's d = 1: the two tables print the same 3PRF1 "
        "values in those rows.",
        "At each origin, factors are added until the BIC stops falling, up to 10.",
        "The degrees of freedom have c_j in both sums, and the variance is RSS / (T - DoF).",
    ],
)
