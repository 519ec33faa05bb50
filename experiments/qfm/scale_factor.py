"""Tables 3 to 6: two mean factors and a scale factor."""

from __future__ import annotations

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


@mcq.method("QFA", experiment="qfm")
def quantile_factors(rng: Generator, tau: float = 0.5) -> mcq.QuantileFactorModel:
    """Quantile factor analysis, refitted with as many factors as the rank estimator finds."""
    return mcq.QuantileFactorModel(tau, "rank", random_state=rng, **ONE_START)


@mcq.method("PCA", experiment="qfm")
def principal_components() -> mcq.PrincipalFactors:
    """Principal components, as many as ICp2 finds."""
    return mcq.PrincipalFactors("ICp2", standardize=False)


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
        notes=[NOTE],
    )
