"""scikit-learn's own checks, with the reason for each one that an estimator is known to fail."""

import inspect

import pytest
from sklearn.base import BaseEstimator
from sklearn.utils.estimator_checks import check_estimator

import mcq

PUBLIC = [getattr(mcq, name) for name in mcq.__all__]
KINDS = [each for each in PUBLIC if inspect.isclass(each) and issubclass(each, BaseEstimator)]
# The checks' panels have two to ten series, and are not stacked.
SETTINGS = {
    "MixedFrequencyQcov3PRF": {"ratio": 1},
    "TargetedPCR": {"n_factors": 1, "n_series": 2},
}

ALL = {
    "check_fit1d": "A flat X is one series.",
    "check_fit2d_predict1d": "A flat X is one row, such as the latest.",
    "check_supervised_y_2d": "A one-column table is a series, and needs no warning.",
}
ROWS = {"check_fit2d_1sample": "One row is refused, in words other than those looked for."}
GAPS = {"check_estimators_pickle": "Its random gaps leave a row with too few series."}
PANEL_SECOND = "The second argument of fit is a panel, not y."
EXPECTED = {
    "Combined": ROWS,
    "DynamicFactorRegression": {
        "check_methods_sample_order_invariance": "Factors are filtered in time order."
    },
    "GarchVAR": ROWS,
    "GaussianVAR": ROWS,
    "QuantileFactorModel": GAPS,
    "QuantileFAVAR": ROWS
    | {
        "check_estimator_sparse_array": PANEL_SECOND,
        "check_estimator_sparse_matrix": PANEL_SECOND,
        "check_estimators_dtypes": PANEL_SECOND,
        "check_fit_score_takes_y": PANEL_SECOND,
    },
    "QuantileRegression": ROWS
    | {"check_sample_weight_equivalence_on_dense_data": "It has more columns than rows."},
    "QuantileVAR": ROWS,
    "StochasticVolatilityVAR": ROWS,
    "ThreePassFilter": GAPS,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", KINDS)
def test_only_the_expected_checks_fail(kind):
    if kind is mcq.QuantileAutoregression:
        pytest.xfail("The first argument of fit is one series, and the checks pass a table.")
    name = kind.__name__
    results = check_estimator(
        kind(**SETTINGS.get(name, {})),
        expected_failed_checks=ALL | EXPECTED.get(name, {}),
        on_fail=None,
    )
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert not failed and len(results) > 30
