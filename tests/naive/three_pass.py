"""Qcov3PRF, PQR and PCQR as the paper states them, one regression at a time.

In every function X has one row for each value of y, followed by the later rows whose target is not
yet known. The result is the estimated quantile for every row of X.
"""

import numpy as np

from naive.quantreg import highs, sample_quantile, with_intercept


def standardized(X, standardize):
    return (X - X.mean(axis=0)) / X.std(axis=0) if standardize else X


def slopes(regressors, response, constant=True):
    design = with_intercept(regressors) if constant else regressors
    return np.linalg.lstsq(design, response, rcond=None)[0][int(constant) :]


def second_pass(X, loadings, constant=True):
    return np.array([slopes(loadings, row, constant) for row in X])


def third_pass(factors, y, quantile):
    design = with_intercept(factors)
    return design @ highs(design[: len(y)], y, quantile)


def three_passes(X, y, quantile, indicators):
    proxies = np.column_stack(indicators).astype(float)
    loadings = np.array([slopes(proxies, series) for series in X[: len(y)].T])
    return third_pass(second_pass(X, loadings), y, quantile)


def qcov3prf(X, y, quantile, n_factors, standardize=True):
    """Algorithm 4: each further proxy marks the positive residuals of the fit before it."""
    X = standardized(X, standardize)
    indicators = [y > sample_quantile(y, quantile)]
    for _ in range(n_factors):
        fitted = three_passes(X, y, quantile, indicators)
        indicators.append(y - fitted[: len(y)] > 1e-8 * y.std())
    return fitted


def qcov3prf_with_proxies(X, y, quantile, proxies, standardize=True):
    """Algorithm 3."""
    indicators = [z > sample_quantile(z, quantile) for z in proxies.T]
    return three_passes(standardized(X, standardize), y, quantile, indicators)


def pqr(X, y, quantile, constant=True, standardize=True):
    X = standardized(X, standardize)
    loadings = [highs(with_intercept(series), y, quantile)[1:] for series in X[: len(y)].T]
    return third_pass(second_pass(X, np.array(loadings), constant), y, quantile)


def pcqr(X, y, quantile, n_factors, standardize=True):
    X = standardized(X, standardize)
    left_vectors = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)[0]
    return third_pass(left_vectors[:, :n_factors], y, quantile)
