"""Rows are paired by position, unless their labels show that to be a mistake."""

import inspect

import numpy as np
import pandas as pd
import pytest
from sklearn.base import RegressorMixin

import mcq
from mcq.models.base.checks import check_paired

DATES = pd.date_range("2000", periods=60, freq="MS")
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.standard_normal((60, 12)) + RNG.standard_normal((60, 1)), DATES)
Y = 2 * X[0] + RNG.standard_normal(60)
Z = pd.Series(RNG.uniform(1, 2, 60), DATES)
PUBLIC = [getattr(mcq, name) for name in mcq.__all__]
REGRESSORS = [each for each in PUBLIC if inspect.isclass(each) and issubclass(each, RegressorMixin)]


@pytest.mark.filterwarnings("ignore::mcq.McqWarning")
@pytest.mark.parametrize("kind", REGRESSORS)
def test_estimators_refuse_another_order_and_take_a_shift(kind):
    accepted = inspect.signature(kind.fit).parameters
    others = [name for name in ("proxies", "controls", "sample_weight") if name in accepted]
    for given in [{"y": Y[::-1]}, *({"y": Y, name: Z[::-1]} for name in others)]:
        with pytest.raises(mcq.InputError, match="same labels in different orders"):
            kind().fit(X, **given)
    model = kind().fit(X, Y.shift(3, freq="MS"))
    np.testing.assert_allclose(model.predict(X), kind().fit(X, Y.to_numpy()).predict(X))
    with pytest.raises(mcq.InputError, match="same labels in different orders"):
        model.score(X, Y[::-1])


CALLS = {
    "quantreg": lambda z: mcq.quantreg(X, z, 0.5),
    "quantreg weights": lambda z: mcq.quantreg(X, Y, 0.5, z),
    "quantile_covariance": lambda z: mcq.quantile_covariance(z, X),
    "quantile_partial_covariance": lambda z: mcq.quantile_partial_covariance(Y, X, z),
    "plot_coefficients": lambda z: mcq.plot_coefficients(X, z),
    "predict": lambda z: mcq.PCR().fit(X, Y, controls=Z).predict(X, z),
    "clusters": lambda z: mcq.QuantileRegression().fit(X, Y).summary(clusters=z.round(1)),
    "predictability_test": lambda z: mcq.predictability_test(mcq.PCR(), X, z),
    "backtest": lambda z: mcq.backtest(mcq.PCR(), X, z),
    "backtest controls": lambda z: mcq.backtest(mcq.PCR(), X, Y, controls=z),
    "QuantileAutoregression": lambda z: mcq.QuantileAutoregression().fit(Y, factors=z),
    "QuantileFAVAR": lambda z: mcq.QuantileFAVAR().fit(z, X),
    "qar_test": lambda z: mcq.qar_test(Y, factors=z),
    "granger_test": lambda z: mcq.granger_test(Y, z),
    "diebold_mariano": lambda z: mcq.diebold_mariano(Y, z),
    "mincer_zarnowitz": lambda z: mcq.mincer_zarnowitz(Y, z, 0.5),
    "check_loss": lambda z: mcq.check_loss(Y, z, 0.5),
    "quantile_r2": lambda z: mcq.quantile_r2(Y, Z, z, 0.5),
    "mean_r2": lambda z: mcq.mean_r2(Y, z, Z),
    "fz0_loss": lambda z: mcq.fz0_loss(Y, -Z, -2 * z, 0.05),
    "quantile_crps": lambda z: mcq.quantile_crps(z, pd.DataFrame({0.25: Y, 0.75: Y + 1})),
}


@pytest.mark.parametrize("name", CALLS)
def test_functions_refuse_another_order(name):
    with pytest.raises(mcq.InputError, match=r"different orders|different indexes|must rise"):
        CALLS[name](Z[::-1])


@pytest.mark.parametrize(
    ("left", "right", "refused"),
    [
        (DATES[:-1], DATES[1:], False),
        (DATES[::-1], DATES[::-1], False),
        (DATES[:-1], DATES[:0:-1], True),
        (DATES, DATES.to_period("M")[::-1], True),
        (DATES, DATES.tz_localize("UTC")[::-1], True),
        (DATES, range(60), False),
        ([0, 1, 2], [2, 0, 1], True),
        (list("aab"), list("aba"), True),
        (list("aab"), list("abb"), False),
        ([("a", 1), ("b", 1)], [("b", 1), ("a", 1)], True),
    ],
)
def test_which_labels_clash(left, right, refused):
    pair = {"X": pd.Series(0.0, pd.Index(left)), "y": pd.Series(0.0, pd.Index(right))}
    if refused:
        with pytest.raises(mcq.InputError, match="X and y have the same labels"):
            check_paired(**pair)
    else:
        assert check_paired(**pair) is None
