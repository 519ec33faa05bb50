import numpy as np
import pandas as pd
import pytest
from statsmodels import datasets

import mcq
from mcq.errors import InputError, McqWarning
from mcq.models.base.resampling import block_indices

pytestmark = pytest.mark.filterwarnings("ignore::mcq.errors.McqWarning")
METHODS = ["iid", "nid", "kernel", "pairs", "block"]
# summary(rq(y ~ ., tau, weights = w), se = ...) in R 4.2.2 with quantreg 5.94, on its engel and
# stackloss data. Keys: data, tau, whether w is 1, 2, 3, 1, ... or absent, and se.
FROM_R = {
    ("engel", 0.25, False, "iid"): [15.861908, 0.014280698],
    ("engel", 0.25, False, "nid"): [21.39237, 0.029055273],
    ("engel", 0.25, False, "kernel"): [24.163919, 0.029548822],
    ("engel", 0.5, False, "iid"): [13.23908, 0.01191933],
    ("engel", 0.5, False, "nid"): [19.25066, 0.02827721],
    ("engel", 0.5, False, "kernel"): [30.215316, 0.037317035],
    ("engel", 0.5, True, "iid"): [10.945925, 0.010111812],
    ("engel", 0.5, True, "nid"): [21.159384, 0.031901937],
    ("engel", 0.5, True, "kernel"): [33.015529, 0.041260393],
    ("engel", 0.75, False, "iid"): [10.671064, 0.0096073087],
    ("engel", 0.75, False, "nid"): [16.305377, 0.023239168],
    ("engel", 0.75, False, "kernel"): [29.118756, 0.036216065],
    ("stackloss", 0.25, False, "iid"): [17.999625, 0.20405156, 0.55685109, 0.23648579],
    ("stackloss", 0.25, False, "nid"): [4.6742179, 0.18547881, 0.40730355, 0.051793357],
    ("stackloss", 0.25, False, "kernel"): [23.641828, 0.37880022, 0.81453341, 0.32836238],
    ("stackloss", 0.5, False, "iid"): [10.62704, 0.12047274, 0.32876678, 0.13962201],
    ("stackloss", 0.5, False, "nid"): [7.1416268, 0.12693272, 0.341793, 0.060412331],
    ("stackloss", 0.5, False, "kernel"): [14.059736, 0.24350275, 0.57894331, 0.1814217],
    ("stackloss", 0.5, True, "iid"): [9.6427719, 0.095464488, 0.25516299, 0.12305516],
    ("stackloss", 0.5, True, "nid"): [9.0412096, 0.20330984, 0.53281022, 0.063570546],
    ("stackloss", 0.5, True, "kernel"): [14.522763, 0.27272992, 0.56914573, 0.18271362],
    ("stackloss", 0.75, False, "iid"): [6.6334825, 0.075200038, 0.20521883, 0.087153167],
    ("stackloss", 0.75, False, "nid"): [9.3815715, 0.12513952, 0.31862508, 0.11500447],
    ("stackloss", 0.75, False, "kernel"): [26.978227, 0.37118278, 1.0096355, 0.35641799],
}


def sample(n=80):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 2))
    return X, X[:, 0] + rng.normal(size=n)


def errors(X, y, se, quantile=0.5, weights=None, **options):
    model = mcq.QuantileRegression(quantile, **options).fit(X, y, weights)
    return model.summary(se, n_draws=40)["std_error"].to_numpy()


@pytest.mark.parametrize(("name", "quantile", "weighted", "se"), FROM_R)
def test_agrees_with_r(name, quantile, weighted, se):
    data = getattr(datasets, name).load_pandas().data
    y = data.pop("foodexp" if name == "engel" else "STACKLOSS")
    weights = 1 + np.arange(len(y)) % 3 if weighted else None
    expected = FROM_R[name, quantile, weighted, se]
    np.testing.assert_allclose(errors(data, y, se, quantile, weights), expected, rtol=1e-5)


@pytest.mark.parametrize(("se", "length"), [("pairs", 1), ("block", None)])
def test_bootstrap_equals_refits_on_resampled_rows(se, length):
    (X, y), weights = sample(), np.linspace(1, 2, 80)
    design, rows = np.c_[np.ones(80), X], block_indices(np.random.default_rng(0), 80, 40, length)
    draws = [mcq.quantreg(design[r], y[r], 0.3, weights[r]) for r in rows]
    np.testing.assert_allclose(errors(X, y, se, 0.3, weights), np.std(draws, axis=0, ddof=1))


@pytest.mark.parametrize("se", METHODS)
def test_units_zero_weights_and_own_constant(se):
    X, y = sample()
    plain = errors(X, y, se)
    np.testing.assert_allclose(errors(X, y * 1e-10, se), plain * 1e-10)
    np.testing.assert_allclose(errors(np.c_[np.ones(80), X], y, se, fit_intercept=False), plain)
    weights = np.r_[np.full(80, 3.0), np.zeros(80)]
    np.testing.assert_allclose(errors(np.r_[X, X], np.r_[y, -y], se, weights=weights), plain)


@pytest.mark.parametrize("se", ["nid", "kernel"])
def test_bandwidth_beyond_the_quantile_is_bounded_and_reported(se):
    with pytest.warns(McqWarning, match="Hall-Sheather"):
        assert (errors(*sample(60), se, 0.02) > 0).all()


@pytest.mark.parametrize("se", METHODS)
def test_refusals_give_the_reason(se):
    X, y = sample()
    with pytest.raises(InputError, match="penalised"):
        errors(X, y, se, alpha=0.1)
    with pytest.raises(InputError, match="exact"):
        errors(X, X[:, 0], se)
    with pytest.raises(InputError, match=r"distinct|ties"):
        errors(X, 1.0 * (y > 2), se)


def test_dependent_draws_are_counted():
    X, y = sample()
    with pytest.warns(McqWarning, match="of 40 bootstrap draws"):
        errors(np.c_[X, np.arange(80) < 2], y, "pairs")


@pytest.mark.parametrize("name", ["Qcov3PRF", "MixedFrequencyQcov3PRF", "PQR", "PCQR", "FastPQR"])
def test_forecasters_summarise_their_final_regression(name):
    X, y = np.random.default_rng(1).normal(size=(83, 12)), sample()[1]
    model = getattr(mcq, name)(0.3).fit(X[:80], y, X_latest=X[80:])
    expected = mcq.QuantileRegression(0.3).fit(model.factors_, y).summary("iid").iloc[1:]
    np.testing.assert_allclose(model.summary(se="iid"), expected)
    np.testing.assert_allclose(
        model.summary(of="series")["z"].abs(), abs(model.summary()["z"].item())
    )


def test_autoregression_equals_regressions_on_shifted_columns():
    X, y = sample()
    y = pd.Series(y, pd.period_range("2000Q1", periods=80, freq="Q"))
    factors = pd.DataFrame(X, y.index, ["real", "credit"])
    model = mcq.QuantileAutoregression([0.5, 0.45], lags=2).fit(y, factors=factors)
    known = pd.concat([y.rename("lag1"), y.shift().rename("lag2"), factors], axis=1)
    rows, fitted = known.shift().iloc[2:], {}
    for quantile in (0.45, 0.5):
        twin = mcq.QuantileRegression(quantile).fit(rows, y.iloc[2:])
        table = model.summary().loc[quantile].rename_axis(None)
        pd.testing.assert_frame_equal(table, twin.summary())
        assert model.forecast()[quantile] == pytest.approx(twin.predict(known.iloc[-1:]).item())
        fitted[quantile] = twin.predict(rows)
        pd.testing.assert_series_equal(
            model.fitted_quantiles_[quantile], fitted[quantile], check_names=False
        )
    assert model.n_crossings_ == (fitted[0.45] > fitted[0.5] + 1e-9).sum() > 0


def test_autoregression_finds_its_lags_and_factors():
    rng = np.random.default_rng(2)
    factors, y = rng.normal(size=(300, 2)), rng.normal(size=300)
    for t in range(2, 300):
        y[t] += 0.6 * y[t - 2]
    panel = factors @ rng.normal(size=(2, 40)) + rng.normal(size=(300, 40))
    model = mcq.QuantileAutoregression(lags="bic").fit(y, panel)
    assert (model.lags_, model.n_factors_, model.coef_.shape) == (2, 2, (5, 17))
    assert [axes.get_title() for axes in model.plot_coefficients().axes] == list(model.coef_.index)


@pytest.mark.parametrize("call", [mcq.QuantileAutoregression().fit, mcq.qar_test])
def test_dates_out_of_order_are_refused(call):
    y = pd.Series(sample()[1], pd.period_range("2000Q1", periods=80, freq="Q"))
    with pytest.raises(InputError, match="must rise"):
        call(y.to_timestamp().iloc[::-1])
    with pytest.raises(InputError, match="skips from 2000Q1 to 2000Q3"):
        call(y.drop(y.index[1]))


def test_plot_shows_the_summary():
    X, y = sample()
    panel = mcq.plot_coefficients(X, y, [0.25, 0.5], se="iid").axes[1]
    row = mcq.QuantileRegression().fit(X, y).summary("iid").loc["x0"]
    assert panel.lines[0].get_ydata()[1] == pytest.approx(row["estimate"])
    band = panel.collections[0].get_paths()[0].vertices
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 0.5, 1]), row[["lower", "upper"]])
