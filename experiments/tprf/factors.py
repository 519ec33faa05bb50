"""The rivals in Kelly and Pruitt (2015) that extract factors without looking at the target."""

from __future__ import annotations

from functools import partial

import mcq


def pcr(n_factors: int, /) -> mcq.PCR:
    """Least squares on principal components."""
    return mcq.PCR(n_factors=n_factors)


@mcq.method("FA")
def factor_analysis() -> mcq.DynamicFactorRegression:
    """Least squares on five factors from Doz, Giannone and Reichlin's quasi-maximum likelihood."""
    return mcq.DynamicFactorRegression(n_factors=5)


for count in range(1, 7):
    mcq.method(f"PCR{count}", partial(pcr, count))
