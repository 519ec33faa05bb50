"""The three-pass regression filters of Kelly and Pruitt (2015), for any forecasting table."""

from __future__ import annotations

from functools import partial

import mcq


def three_pass_filter(n_factors: int | str, standardize: bool, /) -> mcq.ThreePassFilter:
    """The three-pass regression filter with automatic proxies."""
    return mcq.ThreePassFilter(n_factors=n_factors, standardize=standardize)


@mcq.method("3PRFIC-global")
def least_bic() -> mcq.ThreePassFilter:
    """The filter whose BIC is the least of all up to 10 factors; 3PRFIC stops at the first rise."""
    return mcq.ThreePassFilter("bic", bic_minimum="global")


mcq.method("3PRFIC", partial(three_pass_filter, "bic", True))
for count in range(1, 7):
    mcq.method(f"3PRF{count}", partial(three_pass_filter, count, True))
    mcq.method(f"3PRF{count}-raw", partial(three_pass_filter, count, False))
