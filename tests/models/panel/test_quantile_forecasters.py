import pickle

import numpy as np
import pandas as pd
import pytest
from naive import three_pass
from naive.quantreg import sample_quantile
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import make_scorer, mean_pinball_loss
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mcq import PCQR, PQR, Qcov3PRF
from mcq.errors import DroppedSeriesWarning, FewerFactorsWarning, InputError


@pytest.fixture(params=[Qcov3PRF(0.25, 3), PQR(0.25), PCQR(0.25, 3)], ids=repr)
def model(request):
    return clone(request.param)


def panel(rows=60, series=12, seed=0):
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((rows, 4))
    X = factors @ rng.standard_normal((4, series)) + rng.standard_normal((rows, series))
    y = factors[:, :2].sum(axis=1) + rng.standard_normal(rows)
    return X * rng.uniform(0.5, 3, series) + rng.normal(0, 5, series), y


def labelled(X, y):
    dates = pd.period_range("1990Q1", periods=len(X), freq="Q")
    return pd.DataFrame(X, dates, [f"s{j}" for j in range(X.shape[1])]), pd.Series(y, dates)


def fitted_values(model, X, y, **extras):
    latest = X[len(y) :] if len(X) > len(y) else None
    return model.fit(X[: len(y)], y, X_latest=latest, **extras).predict(X)


@pytest.mark.parametrize(
    ("quantile", "pairs", "later_rows", "series", "standardize"),
    [
        (0.5, 60, 0, 12, True),
        (0.1, 60, 1, 12, True),
        (0.9, 53, 4, 12, True),
        (0.25, 30, 1, 45, True),
        (0.75, 53, 4, 12, False),
    ],
)
class TestAgainstThePaper:
    @pytest.fixture
    def data(self, pairs, later_rows, series):
        X, y = panel(pairs + later_rows, series)
        return X, y[:pairs]

    @pytest.mark.parametrize("n_factors", [1, 2, 4])
    def test_automatic_proxies(self, data, quantile, standardize, n_factors):
        found = fitted_values(Qcov3PRF(quantile, n_factors, standardize=standardize), *data)
        expected = three_pass.qcov3prf(*data, quantile, n_factors, standardize)
        assert_allclose(found, expected, atol=1e-7)

    def test_supplied_proxies(self, data, quantile, standardize):
        X, y = data
        proxies = np.column_stack([y, X[: len(y), :2]])
        found = fitted_values(Qcov3PRF(quantile, 1, standardize=standardize), X, y, proxies=proxies)
        expected = three_pass.qcov3prf_with_proxies(X, y, quantile, proxies, standardize)
        assert_allclose(found, expected, atol=1e-7)

    @pytest.mark.parametrize("constant", [True, False])
    def test_pqr(self, data, quantile, standardize, constant):
        found = fitted_values(
            PQR(quantile, pass2_constant=constant, standardize=standardize), *data
        )
        assert_allclose(found, three_pass.pqr(*data, quantile, constant, standardize), atol=1e-7)

    @pytest.mark.parametrize("n_factors", [1, 6])
    def test_pcqr(self, data, quantile, standardize, n_factors):
        found = fitted_values(PCQR(quantile, n_factors, standardize=standardize), *data)
        assert_allclose(found, three_pass.pcqr(*data, quantile, n_factors, standardize), atol=1e-7)


def test_pqr_takes_its_slopes_from_a_supplied_proxy():
    X, y = panel()
    proxy = y + X[:, 0]
    factor = three_pass.pqr(X, proxy, 0.3)
    found = PQR(0.3).fit(X, y, proxies=proxy).predict(X)
    assert_allclose(found, three_pass.third_pass(factor, y, 0.3), atol=1e-7)


@pytest.mark.parametrize("scales", [[0.01, 1, 500], [1e-8, 1, 1e8]])
def test_coefficients_are_in_the_units_of_the_predictors(model, scales):
    X, y = panel()
    expected = model.fit(X, y).predict(X)
    X = X * np.tile(scales, 4)
    assert_allclose(model.fit(X, y).predict(X), expected, atol=1e-8)
    assert_allclose(model.intercept_ + X @ model.coef_, expected, atol=1e-8)
    assert_allclose(model.factors_, (X - model.mean_) @ model.weights_, atol=1e-8)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_fit_follows_the_units_of_the_target(model, scale):
    X, y = panel()
    expected = model.fit(X, y).predict(X)
    assert_allclose(model.fit(X, y * scale).predict(X) / scale, expected, atol=1e-8)


@pytest.mark.parametrize("standardize", [True, False])
def test_a_flat_series_is_left_out_and_named(model, standardize):
    X, y = labelled(*panel())
    expected = model.set_params(standardize=standardize).fit(X, y).predict(X)
    with pytest.warns(DroppedSeriesWarning, match="'peg'"):
        model.fit(X.assign(peg=0.1), y)
    assert_allclose(model.predict(X.assign(peg=7.0)), expected, atol=1e-8)


@pytest.mark.parametrize("kind", [Qcov3PRF, PCQR])
def test_too_many_factors_gives_the_most_that_is_possible(kind):
    with pytest.raises(InputError, match="at most 11"):
        kind(0.5, 20).fit(*panel(12, 50))


def test_as_many_components_as_possible_interpolate():
    X, y = panel(12, 50)
    assert_allclose(PCQR(0.5, 11).fit(X, y).predict(X), y, atol=1e-8)


def test_proxies_that_coincide_give_fewer_factors():
    X, y = panel(50)
    with pytest.warns(FewerFactorsWarning, match="1 of 2"):
        model = Qcov3PRF(0.01).fit(X, y, proxies=np.column_stack([y, y**3]))
    assert model.n_factors_ == 1
    assert model.factors_.shape == (50, 1)
    assert_allclose(model.predict(X), three_pass.qcov3prf(X, y, 0.01, 1), atol=1e-7)


def test_a_constant_indicator_leaves_the_sample_quantile():
    X, y = panel(50)
    with pytest.warns(FewerFactorsWarning, match="0 of 2"):
        model = Qcov3PRF(0.99, 2).fit(X, y)
    assert_allclose(model.predict(X), sample_quantile(y, 0.99))


def test_components_stop_at_the_rank_of_the_panel():
    X, y = panel()
    X = X[:, :2] @ np.random.default_rng(1).standard_normal((2, 9))
    with pytest.warns(FewerFactorsWarning, match="2 of 4"):
        model = PCQR(0.3, 4).fit(X, y)
    assert_allclose(model.predict(X), three_pass.pcqr(X, y, 0.3, 2), atol=1e-7)


def test_a_constant_target_is_its_own_forecast(model, recwarn):
    X, _ = panel()
    assert_allclose(model.fit(X, np.full(60, 2.5)).predict(X), 2.5)


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        (slice(3), "3 rows, 1990Q1 to 1990Q3"),
        (slice(59, None), "2004Q4"),
        (slice(None), "60 rows, 1990Q1 to 2004Q4"),
    ],
)
def test_missing_values_are_refused_by_series_and_date(model, rows, place):
    X, y = labelled(*panel())
    X.iloc[rows, 4] = np.nan
    with pytest.raises(InputError, match=f"'s4' at {place}"):
        model.fit(X, y)


def test_factors_ignore_the_order_of_the_series(model):
    X, y = panel()
    shuffled = X[:, np.random.default_rng(1).permutation(12)]
    assert_allclose(clone(model).fit(shuffled, y).factors_, model.fit(X, y).factors_, atol=1e-8)


def test_factors_keep_their_sign_when_a_row_is_added(model):
    X, y = panel(201, 30)
    shorter, longer = clone(model).fit(X[:-1], y[:-1]), model.fit(X, y)
    assert ((shorter.factors_ * longer.factors_[:-1]).sum(axis=0) > 0).all()


def test_labels_are_kept_and_columns_matched_by_name(model):
    X, y = labelled(*panel())
    forecast = model.fit(X, y).predict(X)
    assert forecast.index.equals(X.index)
    assert model.factors_.index.equals(X.index)
    assert list(model.feature_names_in_) == list(X.columns)
    pd.testing.assert_series_equal(model.predict(X.iloc[:, ::-1]), forecast)
    assert model.predict(X.iloc[-1]).to_dict() == pytest.approx(forecast.iloc[-1:].to_dict())
    with pytest.raises(InputError, match=r"lacks columns.*s3"):
        model.predict(X.drop(columns="s3"))


def test_clone_pickle_and_pipeline(model):
    X, y = panel()
    X.flags.writeable = y.flags.writeable = False
    expected = model.fit(X, y).predict(X)
    assert clone(model).get_params() == model.get_params()
    with pytest.raises(NotFittedError):
        clone(model).predict(X)
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), expected)
    pipeline = make_pipeline(StandardScaler(), clone(model))
    assert_allclose(pipeline.fit(X, y).predict(X), expected, atol=1e-8)


def test_a_grid_search_prefers_enough_components():
    score = make_scorer(mean_pinball_loss, alpha=0.5, greater_is_better=False)
    search = GridSearchCV(PCQR(), {"n_factors": [1, 4]}, scoring=score, cv=TimeSeriesSplit(3))
    assert search.fit(*panel(200, 30)).best_params_ == {"n_factors": 4}


@pytest.mark.parametrize("quantile", [0, 1, 5, np.nan, [0.1, 0.9]])
def test_a_bad_quantile_is_refused(model, quantile):
    with pytest.raises(InputError, match="quantile"):
        model.set_params(quantile=quantile).fit(*panel())


def test_other_bad_input_names_its_cause():
    X, y = panel()
    for model, extras, cause in [
        (Qcov3PRF(n_factors=0), {}, "n_factors"),
        (PCQR(n_factors=1.5), {}, "n_factors"),
        (PCQR(), {"proxies": y}, "does not use proxies"),
        (PQR(), {"proxies": X[:, :2]}, "one proxy"),
        (Qcov3PRF(), {"proxies": y[1:]}, "proxies has 59"),
        (Qcov3PRF(), {"X_latest": X[:1, :5]}, "X_latest has 5"),
    ]:
        with pytest.raises(InputError, match=cause):
            model.fit(X, y, **extras)
