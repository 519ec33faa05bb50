import numpy as np
import pytest
from scipy.optimize import linprog

from mcq.kernels.solver.penalised import fit_penalised_windows
from mcq.kernels.solver.simplex import OPTIMAL


@pytest.mark.parametrize("digits", [0, 9])
def test_the_working_set_reaches_the_optimum_over_all_columns(digits):
    rng, quantile, n, m = np.random.default_rng(0), 0.3, 40, 120
    series = rng.standard_normal((m + 1, n + 4)).round(digits)
    series[1] = series[0]
    y = (series[:6].sum(axis=0) + rng.standard_normal(n + 4)).round(digits)
    starts, penalties = np.arange(0, 6, 2), rng.uniform(1, 3, (3, m))
    coef, _, status = fit_penalised_windows(
        series[None], y[None], penalties, starts, starts + n, quantile
    )
    assert status == OPTIMAL
    for start, penalty, found in zip(starts, penalties, coef, strict=True):
        X, target = np.c_[np.ones(n), series[:, start : start + n].T], y[start : start + n]
        price, residual = np.r_[0, penalty, 0], target - X @ found
        costs = np.r_[price, price, np.full(n, quantile), np.full(n, 1 - quantile)]
        best = linprog(costs, A_eq=np.c_[X, -X, np.eye(n), -np.eye(n)], b_eq=target).fun
        loss = residual @ (quantile - (residual < 0)) + price @ abs(found)
        assert loss == pytest.approx(best, rel=1e-9)
