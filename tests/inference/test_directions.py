import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from mcq.cli import main
from mcq.errors import InputError, McqWarning
from mcq.inference.directions import qar_checks


def sample(rng, n=300, lag2=0.0, beta=0.0, arch=0.0):
    shocks, factor = rng.standard_normal((2, n + 50))
    for t in range(1, shocks.size):
        shocks[t] *= np.sqrt(1 - arch + arch * shocks[t - 1] ** 2)
    y = lfilter([1], [1, -0.5, -lag2], shocks + beta * np.roll(factor, 1))
    return pd.Series(y[50:], name="y"), pd.DataFrame({"credit": factor[50:]})


def test_size_when_the_slope_varies_with_the_quantile():
    rng, rejected = np.random.default_rng(0), []
    for ranks in rng.random((400, 150)):
        y = np.zeros(150)
        for t in range(1, 150):
            y[t] = -np.log1p(-ranks[t]) + (0.2 + 0.7 * ranks[t]) * y[t - 1]
        rejected.append(qar_checks(y, n_draws=99, random_state=rng).pvalue <= 0.05)
    assert 0.025 <= np.mean(rejected) <= 0.08


@pytest.mark.parametrize(
    ("departure", "direction"),
    [
        ({"lag2": 0.3}, "further lag"),
        ({"beta": 0.3}, "factor credit"),
        ({"arch": 0.6}, "changing volatility"),
    ],
)
def test_the_direction_that_fails_is_named(departure, direction):
    rng = np.random.default_rng(1)
    results = [qar_checks(*sample(rng, **departure), n_draws=199) for _ in range(30)]
    assert np.mean([r.pvalue <= 0.05 and r.direction == direction for r in results]) > 0.8
    assert results[0].pvalue == results[0].table.pvalue.min()


def test_units_do_not_matter():
    y, factors = sample(np.random.default_rng(2))
    expected = qar_checks(y, factors).table
    pd.testing.assert_frame_equal(qar_checks(1e6 * y + 1e7, factors / 1e6).table, expected)


def test_what_cannot_be_checked():
    y, factors = sample(np.random.default_rng(3))
    with pytest.raises(InputError, match="own lags determine y"):
        qar_checks(y, y.to_frame())
    with pytest.raises(InputError, match="25 rows"):
        qar_checks(y[:20])
    with pytest.warns(McqWarning, match="tied"):
        qar_checks(y.clip(lower=0), factors)


def test_spectest_prints_the_checks(tmp_path, capsys):
    y, factors = sample(np.random.default_rng(4), arch=0.6)
    dates = pd.date_range("1990", periods=len(y), freq="MS", name="date")
    factors.assign(y=y).set_index(dates).to_csv(tmp_path / "s.csv")
    options = ["--target", "y", "--draws", "19", "--out", str(tmp_path / "o")]
    assert main(["spectest", str(tmp_path / "s.csv"), *options]) == 0
    assert "level for changing volatility" in capsys.readouterr().out
    saved = pd.read_csv(tmp_path / "o/checks.csv", index_col="direction")
    assert list(saved.pvalue) == pytest.approx(list(qar_checks(y, factors).table.pvalue))


def test_a_named_factor_keeps_its_name_and_unit_roots_are_warned_of():
    y, factor = np.random.default_rng(0).standard_normal((2, 100)).cumsum(axis=1)
    with pytest.warns(McqWarning, match="both close to a unit root"):
        checks = qar_checks(y, pd.Series(factor, name="spread"), n_draws=19)
    assert "factor spread" in checks.table.index
