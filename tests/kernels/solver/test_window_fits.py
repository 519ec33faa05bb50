import numpy as np
import pytest

from mcq.kernels.solver.simplex import DEPENDENT, OPTIMAL
from mcq.kernels.solver.window_fits import fit_windows


def draw(rng, kind, k, n_windows, n_rows):
    """Factors that drift from window to window, and a target."""
    drift = 0.1 * rng.standard_normal((n_windows, k, n_rows)).cumsum(axis=0)
    factors, y = rng.standard_normal((k, n_rows)) + drift, rng.standard_cauchy(n_rows)
    if kind == "tied":
        return factors.round(), y.round()
    if kind == "tied late":
        y[-12:] = np.median(y)
    if kind == "scaled":
        return factors * 10.0 ** rng.integers(-9, 9, (k, 1)), y * 10.0 ** rng.integers(-9, 9)
    if kind == "far":
        return factors + 10.0 ** rng.integers(0, 5), y + 10.0 ** rng.integers(0, 7)
    if kind == "collinear":
        factors[:, 1:] = factors[:, :1] + 10.0 ** -rng.integers(1, 6) * factors[:, 1:]
    return factors, y


@pytest.mark.parametrize("kind", ["plain", "tied", "tied late", "scaled", "far", "collinear"])
def test_a_run_of_windows_equals_the_general_simplex_on_each(kind):
    rng = np.random.default_rng(6)
    for case in range(90):
        k, quantile = case % 9, rng.choice([0.01, 0.1, 0.25, 0.5, 0.9])
        stops = np.arange(40, 70, rng.integers(1, 4)) + rng.choice([0, 990], p=[0.9, 0.1])
        starts = np.maximum(stops - rng.choice([30, 1024, 2000]), 0)
        factors, y = draw(rng, kind, k, stops.size, stops[-1])
        coef, above, status = fit_windows(factors, y, starts, stops, quantile)
        assert (status == OPTIMAL).all()
        for w in range(stops.size):
            one = slice(w, w + 1)
            alone, flags, _ = fit_windows(factors[one], y, starts[one], stops[one], quantile)
            np.testing.assert_allclose(coef[w], alone[0], rtol=1e-6, atol=1e-12 * abs(alone).max())
            np.testing.assert_array_equal(above[w], flags[0])


@pytest.mark.parametrize("multiple", [0.0, 2.0])
def test_a_window_with_dependent_factors_is_reported(multiple):
    factors, y = draw(np.random.default_rng(7), "plain", 2, 5, 40)
    factors[2, 1] = multiple * factors[2, 0]
    status = fit_windows(factors, y, np.zeros(5, int), np.arange(36, 41), 0.3)[2]
    assert status.tolist() == [OPTIMAL, OPTIMAL, DEPENDENT, OPTIMAL, OPTIMAL]
