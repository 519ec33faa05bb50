"""Mixed-frequency Qcov3PRF, fast PQR and the quantile lasso, one explicit step at a time."""

import numpy as np

from naive.quantreg import highs, sample_quantile, with_intercept
from naive.three_pass import second_pass, slopes, standardized, third_pass


def mixed_frequency(fine, y, quantile, n_factors, ratio, aggregation, pass3, proxies=None):
    def aggregated(values):
        parts = [values[j::ratio] for j in range(ratio)]
        return sum(parts) if aggregation == "flow" else parts[-1]

    def passes(indicators):
        marks = np.column_stack(indicators).astype(float)
        loadings = np.array([slopes(marks, x) for x in aggregated(Z)[: len(y)].T])
        factors = second_pass(Z, loadings)
        apart = np.hstack([factors[j::ratio] for j in range(ratio)])
        return third_pass(apart if pass3 == "separate" else aggregated(factors), y, quantile)

    Z = standardized(fine, True)
    if proxies is not None:
        return passes([z > sample_quantile(z, quantile) for z in proxies.T])
    indicators = [y > sample_quantile(y, quantile)]
    for _ in range(n_factors):
        fitted = passes(indicators)
        indicators.append(y - fitted[: len(y)] > 1e-8)
    return fitted


def fast_pqr(X, y, quantile, n_factors, deflation):
    n, Z, target, factors = len(y), standardized(X, True), y, []
    Z = Z - Z[:n].mean(axis=0)
    for _ in range(n_factors):
        factor = Z @ (Z[:n].T @ (target > sample_quantile(target, quantile) + 1e-9))
        seen = factor[:n]
        Z = Z - np.outer(factor, Z[:n].T @ seen / (seen @ seen))
        if deflation == "mean":
            target = target - seen * (target @ seen) / (seen @ seen)
        else:
            target = target - seen * highs(with_intercept(seen), target, quantile)[1]
        factors.append(factor)
    return third_pass(np.column_stack(factors), y, quantile)
