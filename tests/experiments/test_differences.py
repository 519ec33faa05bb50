"""The evidence behind the experiments' declared differences from their papers."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from toy_runs import execute

import mcq
from mcq.harness.define.registry import load_registry

EXPERIMENTS = Path(__file__).parents[2] / "experiments"


def need(*keys):
    try:
        return [mcq.data_file(key) for key in keys]
    except mcq.InputError:
        pytest.skip(f"needs {', '.join(keys)} in $MCQ_DATA")


def test_the_printed_symmetric_columns_differ_more_than_1000_replications_allow():
    """A variable in [0, 1] with mean m has a variance of at most m (1 - m)."""
    printed = pd.concat({k: pd.read_csv(EXPERIMENTS / f"qfm/table{k}.csv") for k in (3, 4, 5, 6)})
    shares = printed[printed.metric != "n_factors"]
    low, high = (shares[shares.tau == tau].published.to_numpy() for tau in (0.25, 0.75))
    mean = (low + high) / 2
    z = (low - high) / np.sqrt(2 * mean * (1 - mean) / 1000)
    assert z.size == 108
    assert np.sum(abs(z) > 3) == 3
    assert np.mean(z**2) == pytest.approx(1.83, abs=0.01)


def test_the_printed_nfci_rows_are_near_those_of_a_fit_that_looks_ahead():
    need("fred-md-2025", "nfci")
    with pytest.warns(mcq.McqWarning):
        draw = load_registry().dgp("qcov.industrial_production").function
        sample = draw(SimpleNamespace(folder=None), 12)
    index, gaps = sample.indexes[["NFCI"]], []
    printed = pd.read_csv(EXPERIMENTS / "qcov/table6.csv").query("tau in (0.1, 0.5, 0.9)")
    rows = printed.query("method == 'NFCI' and window == 'rolling' and start == '2015-10'")
    for row in rows.itertuples():
        model, window = mcq.QuantileRegression(row.tau), 50
        target = index.index.searchsorted(pd.Timestamp(row.start))
        honest = mcq.backtest(model, index, sample.y, 12, target - 12, window)
        # The same pairs, as if each outcome were known a month after its predictor.
        ahead = mcq.backtest(model, index.shift(11)[11:], sample.y[11:], 1, target - 12, window)
        r2 = [mcq.quantile_r2(t.actual, t.forecast, t.benchmark, row.tau) for t in (honest, ahead)]
        gaps.append(abs(100 * np.array(r2) - row.published))
    honest, ahead = np.mean(gaps, axis=0)
    assert ahead < honest / 2


def test_the_readings_of_table3_share_the_default_stream_and_the_printed_values(tmp_path):
    cell = {"panel": "A", "N": 100, "rho_f": 0.9, "a": 0.3, "d": 0}
    options = {"where": cell, "methods": ["3PRF1"], "reps": 3, "jobs": 1, "out": tmp_path}
    run = execute("tprf.table3", set={"factors": ["literal", "uncorrelated"]}, **options)
    literal, default = (each.metrics["r2"] for each in run.values())
    assert list(run.results.published) == [33.0, 33.0]
    assert not np.allclose(literal, default)
    np.testing.assert_allclose(
        default, [38.50905, 15.82627, 15.03796], atol=1e-4
    )  # from version 0.1.0


def test_literal_factors_have_their_variances_in_the_population_only():
    draw, rng = load_registry().dgp("tprf.persistent_factors").function, np.random.default_rng(0)
    paths = np.array(
        [draw(rng, 2, 8, "A", 0.9, 0.3, factors="literal").factors for _ in range(2000)]
    )
    np.testing.assert_allclose(paths.var(axis=(0, 1)), [1, 1.25, 1.75, 2.25, 2.75], rtol=0.1)
    assert paths[:, :, 0].var(axis=1, ddof=1).mean() < 0.5


@pytest.mark.parametrize(
    ("name", "keys", "where"),
    [("qfm.table9", ("gistemp", "co2"), {"tau": 0.5}), ("qfm.figure4", ("french",), {})],
)
def test_the_stand_ins_run_and_say_what_they_are(tmp_path, name, keys, where):
    need(*keys)
    run = execute(name, where=where, set={"starts": 1}, jobs=1, out=tmp_path)
    assert run.results.estimate.notna().all()
    assert run.results.panel.str.endswith("stand-in").all()
    assert [each.kind for each in run.experiment.differences] == ["stand-in data"]


def test_a_tighter_prior_gives_smoother_volatility():
    Y = np.random.default_rng(0).standard_normal((40, 1))
    for step in (0.01, 0.1):
        fit = mcq.StochasticVolatilityVAR(prior_step_variance=step, n_draws=500).fit(Y)
        assert 0.5 * step < fit.step_variance_[0] < 1.5 * step
    with pytest.raises(mcq.InputError, match="prior_step_variance"):
        mcq.StochasticVolatilityVAR(prior_step_variance=0).fit(Y)
