"""Tables 3 to 6: two mean factors and a scale factor."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from numpy.random import Generator

import mcq

from ._recovery import NOTE, ONE_START, spanned

if TYPE_CHECKING:
    from sklearn.base import BaseEstimator

ERRORS: dict[int, tuple[str, dict[str, float]]] = {
    3: ("independent normal errors", {}),
    4: ("Student-t(3) errors", {"df": 3}),
    5: ("serially correlated errors", {"beta": 0.2}),
    6: ("serially and cross-sectionally correlated errors", {"beta": 0.2, "rho": 0.2}),
}

NOISE = mcq.Difference(
    "The printed values are as noisy as 100 replications, not the stated 1000. The columns for "
    "0.25 and 0.75 are equal by symmetry, yet over Tables 3 to 6 their R² differ 3.2 times as "
    "much as ours, and by more than 1000 draws of any variable in [0, 1] would.",
    paper_reps=100,
)
STARTS = mcq.Difference(
    "With heavy tails and few periods the count rises with the effort of the search, which the "
    "paper does not state. It counts about 0.25 more factors than one start does; the best of 3 "
    "adds up to 0.2, and nothing with normal errors. See qfm.starts.",
    where={"T": 50},
)


@mcq.method("QFA", experiment="qfm")
def quantile_factors(rng: Generator, tau: float = 0.5) -> mcq.QuantileFactorModel:
    """Quantile factor analysis, refitted with as many factors as the rank estimator finds."""
    return mcq.QuantileFactorModel(tau, "rank", random_state=rng, **ONE_START)


@mcq.method("PCA", experiment="qfm")
def principal_components() -> mcq.PrincipalFactors:
    """Principal components, as many as ICp2 finds."""
    return mcq.PrincipalFactors("ICp2", standardize=False)


@mcq.method("rank", experiment="qfm.starts")
def best_of(rng: Generator, tau: float, starts: int, tol: float) -> mcq.QuantileFactorModel:
    """The same, keeping the best of several random starts."""
    return mcq.QuantileFactorModel(tau, "rank", n_init=starts, tol=tol, random_state=rng)


def count_and_span(model: BaseEstimator, sample: mcq.Sample) -> dict[str, float]:
    shares = spanned(model, sample)
    return {"n_factors": model.n_factors_, **shares}


for number, (errors, params) in ERRORS.items():
    mcq.experiment(
        f"qfm.table{number}",
        title=f"The factor count, and adjusted R² of each true factor, with {errors}",
        dgp="qfm.scale_factor",
        design={"N": [50, 100, 200], "T": [50, 100, 200], "tau": [0.25, 0.5, 0.75]},
        params=params,
        methods=["QFA"],
        metrics=count_and_span,
        layout=mcq.Layout(rows=("N", "T"), columns=("tau", "metric")),
        published=f"table{number}.csv",
        differences=[NOISE, STARTS] if "df" in params else [NOISE],
        notes=[NOTE],
    )

mcq.experiment(
    "qfm.starts",
    title="The rank estimator's mean count at the median, by random starts and tolerance",
    dgp="qfm.scale_factor",
    design={
        "df": [math.inf, 3],
        ("N", "T"): [(50, 50), (100, 50), (200, 50)],
        ("starts", "tol"): [(1, 1e-3), (1, 1e-6), (3, 1e-3), (10, 1e-3)],
    },
    params={"tau": 0.5},
    methods=["rank"],
    metrics=lambda model, X: {"n_factors": model.fit(X).n_factors_},
    reps=300,
    layout=mcq.Layout(rows=("df", "N", "T"), columns=("starts", "tol"), digits=2),
    notes=[
        "The paper has no such table. These are the samples of its Table 3 (df = inf), which "
        "prints 1.91, 1.80 and 1.87, and of Table 4 (df = 3), which prints 2.38, 2.67 and 2.82. "
        "The true count is 2."
    ],
)
