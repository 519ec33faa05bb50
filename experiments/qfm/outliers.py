"""Tables 1 and 2: an approximate factor model with Cauchy outliers."""

from __future__ import annotations

from functools import partial

from numpy.random import Generator
from numpy.typing import NDArray

import mcq

from ._recovery import NOTE, ONE_START, count_quietly, spanned

SIZES = {"N": [50, 100, 200, 500], "T": [50, 100, 200, 500]}

for name in ("PCp1", "PCp2", "PCp3", "ICp1", "ICp2", "ICp3", "ER"):
    mcq.method(name, partial(lambda name, X: count_quietly(X, name), name), experiment="qfm.table1")


def quantile_count(criterion: str, /, X: NDArray, rng: Generator, tau: float = 0.5) -> int:
    """The number of quantile factors."""
    return count_quietly(X, criterion, quantile=tau, random_state=rng, **ONE_START)


for name in ("rank", "IC"):
    mcq.method(name, partial(quantile_count, name), experiment="qfm.table1")


def against_truth(count: int, sample: mcq.Sample) -> dict[str, bool]:
    truth = sample.factors.shape[1]
    return {"under": count < truth, "exact": count == truth, "over": count > truth}


@mcq.method("PCA", experiment="qfm.table2")
def principal_components(sample: mcq.Sample) -> mcq.PrincipalFactors:
    """Principal components, with the true number of factors."""
    return mcq.PrincipalFactors(sample.factors.shape[1], standardize=False)


@mcq.method("QFA", experiment="qfm.table2")
def known_count(sample: mcq.Sample, rng: Generator, tau: float = 0.5) -> mcq.QuantileFactorModel:
    """Quantile factor analysis, with the true number of factors."""
    return mcq.QuantileFactorModel(tau, sample.factors.shape[1], random_state=rng, **ONE_START)


mcq.experiment(
    "qfm.table1",
    title="Shares of samples in which the factor count is under, at or over 3, with outliers",
    dgp="qfm.outliers",
    design=SIZES,
    methods=["PCp1", "ICp1", "ER", "rank"],
    metrics=against_truth,
    layout=mcq.Layout(rows=("N", "T"), columns=("method", "metric")),
    published="table1.csv",
    notes=[NOTE],
)

mcq.experiment(
    "qfm.table2",
    title="Adjusted R² of each true factor on the estimated factors, with outliers",
    dgp="qfm.outliers",
    design=SIZES,
    methods=["PCA", "QFA"],
    metrics=spanned,
    layout=mcq.Layout(rows=("N", "T"), columns=("method", "metric")),
    published="table2.csv",
    differences=[
        mcq.Difference(
            "The gaps are at most 0.004. The printed R² does not fall at small T, as ours does. "
            "At N = T = 50, the uncentred and unadjusted R² gives 0.986, 0.975 and 0.969 against "
            "the printed 0.987, 0.975 and 0.968. The table follows footnote 8, which says "
            "adjusted.",
            where={"method": "QFA"},
        ),
        mcq.Difference(
            "A few values are 0.01 to 0.06 below the printed ones. The design is that of Table 1, "
            "which agrees.",
            "unexplained",
            where={"method": "PCA"},
            paper_reps=100,
        ),
    ],
    notes=[NOTE],
)
