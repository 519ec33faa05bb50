"""Every kernel, through the call that users make. Time them with --benchmark-enable."""

import re
from pathlib import Path

import numpy as np
import pytest

import mcq

CASES = {}


def case(*kernels):
    """Register a function that returns a call to time and a check of its result."""

    def register(build):
        CASES[build] = kernels
        return build

    return register


def panel(T=120, N=40):
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((T, 2)) * [2.0, 1.0]
    X = factors @ rng.standard_normal((2, N)) + 0.5 * rng.standard_normal((T, N))
    return X, np.roll(factors[:, 0], 1) + 0.3 * rng.standard_normal(T), factors


def regression(n, p, quantile):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(n), rng.standard_normal((n, p - 1))])
    y = X.sum(axis=1) + rng.standard_normal(n)

    def splits_the_rows(coef):
        below = (y[:, None] < X @ coef.reshape(p, -1) - 1e-9).sum(axis=0)
        return np.all(np.abs(below - n * np.asarray(quantile)) <= p + 1e-6)

    return lambda: mcq.quantreg(X, y, quantile), splits_the_rows


def backtest(estimator):
    X, y, _ = panel()

    def beats_the_benchmark(result):
        errors = result[["forecast", "benchmark"]].sub(result["actual"], axis=0).abs().mean()
        return errors["forecast"] < 0.7 * errors["benchmark"]

    return lambda: mcq.backtest(estimator, X, y), beats_the_benchmark


def factor_model(method):
    X, _, factors = panel(60, 40)
    model = mcq.QuantileFactorModel(n_factors=2, method=method, n_init=1)

    def spans_the_factors(fitted):
        unexplained = np.linalg.lstsq(np.asarray(fitted.factors_), factors)[1]
        return np.all(unexplained < 0.1 * (factors**2).sum(axis=0))

    return lambda: model.fit(X), spans_the_factors


def vector_model(model):
    Y = np.random.default_rng(0).standard_normal((200, 2))
    return (
        lambda: model.fit(Y).simulate(4, n_paths=1000),
        lambda paths: abs(paths.mean()) < 0.3 and 0.6 < paths.std() < 1.5,
    )


@case("single_design", "conditioning", "scout", "simplex", "vertex", "line_search", "dense")
def cold_fit():
    return regression(400, 4, 0.25)


@case("banding", "newton")
def many_rows():
    return regression(20_000, 5, 0.25)


@case("long_design")
def very_many_rows():
    return regression(200_000, 4, 0.5)


@case("banding")
def many_rows_and_quantiles():
    return regression(5000, 4, np.arange(1, 100) / 100)


@case("window_fits", "moments", "indicators", "loadings")
def three_passes():
    return backtest(mcq.Qcov3PRF(n_factors=2))


@case("line_path", "line_turns", "near_rows", "small_simplex")
def marginal_slopes():
    return backtest(mcq.PQR())


@case("components", "corrections", "ritz", "row_products", "projection")
def principal_components():
    return backtest(mcq.PCR(2))


@case("gram_traces")
def factors_by_bic():
    return backtest(mcq.ThreePassFilter("bic"))


@case("penalised")
def quantile_lasso():
    return backtest(mcq.QRLasso())


@case("least_angle", "gram_rows", "small_eigen")
def targeted_predictors():
    return backtest(mcq.TargetedPCR(2, n_series=10))


@case("factor_em", "kalman", "lane_algebra", "window_products")
def dynamic_factors():
    return backtest(mcq.DynamicFactorRegression(2))


@case("iqr", "orthonormal", "regressions", "state", "approach", "search", "proof", "lane_vectors")
def iterative_quantile_regression():
    return factor_model("iqr")


@case("smoothed", "in_place")
def smoothed_factors():
    return factor_model("smoothed")


@case("recursive_var")
def quantile_var():
    return vector_model(mcq.QuantileVAR())


@case("garch")
def garch_var():
    return vector_model(mcq.GarchVAR())


@case("volatility", "mixture", "elementary", "normals")
def stochastic_volatility():
    return vector_model(mcq.StochasticVolatilityVAR(prior_mean=0.0, n_draws=200, burn_in=100))


@case("marked_process")
def specification_test():
    _, y, factors = panel()
    return lambda: mcq.qar_test(y, factors=factors, n_draws=50), lambda test: test.pvalue < 0.1


@pytest.mark.parametrize("build", CASES, ids=lambda build: build.__name__)
def test_kernel(benchmark, build):
    call, is_right = build()
    if benchmark.enabled:
        call()  # compile off the clock
    assert is_right(benchmark(call))


def test_every_kernel_module_has_a_case():
    files = (Path(mcq.__file__).parent / "kernels").rglob("*.py")
    compiled = {
        f.stem
        for f in files
        if re.search(r"^@(kernel|step|inline|short_loops)", f.read_text(), re.M)
    }
    assert compiled == {name for names in CASES.values() for name in names}
