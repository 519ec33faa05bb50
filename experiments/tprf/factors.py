"""The rivals in Kelly and Pruitt (2015) that extract factors without looking at the target."""

from functools import partial
from typing import Any

import mcq


def pcr(n_factors: int, /) -> Any:
    """Least squares on principal components."""
    return mcq.PCR(n_factors=n_factors)


@mcq.method("FA")
def factor_analysis() -> Any:
    """Least squares on five factors from Doz, Giannone and Reichlin's quasi-maximum likelihood."""
    return mcq.DynamicFactorRegression(n_factors=5)


for count in range(1, 7):
    mcq.method(f"PCR{count}", partial(pcr, count))
