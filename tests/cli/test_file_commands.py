import io
import os
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import mcq
from mcq.cli import main

PLUGIN = """
import mcq
mcq.method("=mine", mcq.PCQR(n_factors=1))

@mcq.dgp("echo")
def echo(rng, T, gain):
    X = rng.standard_normal((T, 2))
    return mcq.Sample(X, gain * X[:, 0])
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Drawing is most of a command's time, so only the tests that ask for charts get them.
    monkeypatch.setattr("mcq.reports.figures.render", lambda draw, run: {})
    Path("plugin.py").write_text(PLUGIN)


@pytest.fixture
def charts(monkeypatch, tmp_path):
    monkeypatch.undo()
    monkeypatch.chdir(tmp_path)


def run(line):
    return main(shlex.split(line))


def spreadsheet(columns=1, rows=50):
    values = np.random.default_rng(0).standard_normal((rows, columns + 1))
    values[1:, 0] += 2 * values[:-1, 1]
    dates = pd.date_range("2000", periods=rows, freq="QS", name="date")
    return pd.DataFrame(values, dates, ["y", *(f"x{k}" for k in range(columns))])


def forecast(frame, options=""):
    frame.to_csv("f.csv")
    assert run(f"forecast f.csv --target Y --out o {options}") == 0
    return {name: pd.read_csv(f"o/{name}.csv") for name in ("league", "backtest", "latest")}


def highs(X, y, new):
    return QuantileRegressor(quantile=0.31, alpha=0).fit(np.array(X), y).predict([list(new)])[0]


def test_forecasts_and_scores_match_a_direct_computation():
    frame = spreadsheet()
    found = forecast(frame, "--quantiles 0.31 --horizon 2 --window 20")
    latest = found["latest"].query("method == 'QR'").iloc[-1]
    assert latest["date"] == "2012-10-01"
    assert latest["raw"] == pytest.approx(highs(frame[-22:-2], frame.y[-20:], frame.iloc[-1]))
    rows = found["backtest"].assign(error=lambda t: t.actual - t.forecast)
    loss = (rows.error * (0.31 - (rows.error < 0))).groupby(rows.method).mean()
    league = found["league"].set_index("method")
    assert league.quantile_r2["QR"] == pytest.approx(1 - loss["QR"] / loss["QAR"])
    assert league.hit_rate["QR"] == pytest.approx((rows.error[rows.method == "QR"] <= 0).mean())


def test_a_target_that_ends_early_is_nowcast():
    frame = spreadsheet()
    frame.iloc[-2:, 0] = np.nan
    latest = forecast(frame, "--quantiles 0.31 --horizon 0")["latest"].query("method == 'QR'")
    X = frame.assign(y=frame.y.shift(2))
    assert latest.date.iloc[-1] == "2012-04-01"
    assert latest.raw.iloc[-1] == pytest.approx(highs(X[2:-2], frame.y[2:-2], X.iloc[-1]))


def test_later_values_and_holes_change_no_earlier_forecast(capsys):
    frame, options = spreadsheet(20), "--quantiles 0.25,0.5 --start 2007Q1"
    frame.iloc[3, 5] = np.nan
    before = forecast(frame, options)["backtest"].query("date <= '2010-01-01'")
    frame.loc["2010":] *= -7
    frame.iloc[45, 2] = np.nan
    after = forecast(frame, options)["backtest"].query("date <= '2010-01-01'")
    assert set(after.method) == {"Combined", "Qcov3PRF2", "PQR", "PCQR3", "QAR"}
    np.testing.assert_allclose(after.raw, before.raw, atol=1e-8)
    said = capsys.readouterr().err
    assert "dropped 1 series: x4" in said and "forward in x1 (2011-04-01)" in said


def test_given_methods_are_the_only_ones_and_every_file_ends_with_the_horizon():
    Path("groups.csv").write_text("id;series;group\n1;X0;Credit\n2;x1;Credit\n")
    options = "--methods PCQR1 --horizon 1-2,4 --average --below -1 --groups groups.csv --tail 0.95"
    found = forecast(spreadsheet(3), options)
    assert set(found["latest"].method) == {"PCQR1", "QAR"}
    for path in Path("o").glob("*.csv"):
        assert list(pd.read_csv(path).iloc[:, -1].unique()) == [1, 2, 4]
    drivers = pd.read_csv("o/drivers.csv").query("horizon == 4").set_index("driver")
    assert {"Credit", "x2"} < set(drivers.index)
    latest = found["latest"].query("method == 'PCQR1'").forecast.iloc[-1]
    assert drivers.contribution.sum() == pytest.approx(latest)
    forecast(spreadsheet(3), "--methods PCQR1 --quantiles 0.5")
    assert not Path("o/probability.csv").exists()


def test_monthly_predictors_of_a_quarterly_target_need_no_option():
    dates = pd.date_range("2000", "2012-08", freq="MS", name="date")
    months = pd.DataFrame({"x": np.random.default_rng(1).standard_normal(len(dates))}, dates)
    target = spreadsheet()[["y"]]
    sheet = forecast(months.join(target), "--quantiles 0.31")["latest"]
    assert set(sheet.date) == {"2012-07-01"}
    target.to_csv("gdp.csv")
    months.to_csv("nfci.csv")
    assert run("forecast gdp.csv nfci.csv --target y --quantiles 0.31 --out o") == 0
    pd.testing.assert_frame_equal(pd.read_csv("o/latest.csv"), sheet)


def test_a_plugin_and_odd_names_stay_text(charts):
    frame = spreadsheet(3).rename(columns={"y": r"$\bad{$", "x0": "=1+1"})
    frame.to_csv("f.csv")
    assert (
        run(r"forecast f.csv --target '$\bad{$' --methods =mine --plugins plugin.py --out o") == 0
    )
    latest = pd.read_csv("o/latest.csv").query("method != 'QAR'")
    assert set(latest.method) == {"'=mine"} and (np.diff(latest.forecast) > 0).all()
    assert pd.read_csv("o/risk.csv").expected_shortfall[0] < latest.forecast.min()
    assert all(Path(f"o/{name}.png").read_bytes()[1:4] == b"PNG" for name in ("fan", "density"))
    assert run("factors f.csv --factors 1 --pca 1 --quantiles 0.5 --out o") == 0
    assert "'=1+1" in set(pd.read_csv("o/loadings.csv").series)


def test_fred_codes_are_applied():
    frame = spreadsheet()
    lines = frame.assign(y=frame.y.cumsum()).to_csv().splitlines()
    Path("f.csv").write_text("\n".join([lines[0], "transform,2,1", *lines[1:]]))
    assert run("forecast f.csv --target y --quantiles 0.5 --to 2010 --out o") == 0
    assert pd.read_csv("o/backtest.csv").actual.iloc[-1] == pytest.approx(frame.y["2010-10-01"])


def test_simulated_series_share_a_calendar(capsys):
    assert run("simulate echo --plugins plugin.py --set gain=2 --set T=30") == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert list(table) == ["date", "y", "x1", "x2"] and len(table) == 29
    np.testing.assert_allclose(table.y[1:], 2 * table.x1[:-1])


def test_spectest_finds_an_omitted_factor(charts):
    assert run("simulate qar.cases --set case=2 --set T=300 --set N=20 --out s.csv") == 0
    assert run("spectest s.csv --target y --draws 99 --out o") == 0
    assert list(pd.read_csv("o/tests.csv").finding) == ["omitted factors"] * 2


def test_factors_finds_the_scale_factor_that_pca_misses():
    assert run("simulate qfm.scale_factor --set N=100 --set T=100 --out s.csv") == 0
    assert run("factors s.csv --quantiles 0.25 --starts 1 --no-standardize --pca 2 --out o") == 0
    shares = pd.read_csv("o/comparison.csv").r2_on_pca
    assert len(shares) == 3 and shares.max() > 0.9 and shares.min() < 0.5


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast f.csv --target yy", "did you mean 'y'"),
        ("forecast f.csv --target y --methods PCR1", "does not forecast quantiles"),
        ("forecast f.csv --target y --quantiles 5,95", "between 0 and 1"),
        ("forecast f.csv --target y --start 2030", "must lie between"),
        ("forecast f.csv --target y --horizon 4-1", "1,4,8 or 1-12"),
        ("forecast f.csv --target y --horizon 0", "--horizon must be 1 or more"),
        ("forecast f.csv --target y --groups absent.csv", "cannot read --groups"),
        ("forecast f.csv --target y --horizon 40", "usable dates"),
        ("forecast f.csv --target y --from soon", "--from takes a date"),
        ("forecast f.csv --target y --code y=5", "--code 'y'=2"),
        ("forecast gap.csv --target y", "--gaps fill"),
        ("forecast gap.csv --target y --gaps fill", "is missing at 1"),
        ("factors f.csv", "at least 3 series"),
        ("spectest f.csv --target y --draws 3", "--draws"),
        ("simulate echo --plugins plugin.py", "--set gain="),
        ("simulate qfm.macro", "reads real data"),
        ("simulate qar.cases --set case=7", "case must be 1 or 2"),
        ("simulate qar.cases --set T=50,60", "one value of T"),
    ],
)
def test_a_mistake_gives_one_message(line, words, capsys):
    frame = spreadsheet()
    frame.to_csv("f.csv")
    frame.drop(frame.index[9]).to_csv("gap.csv")
    assert run(line) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert words in message


def test_the_growth_at_risk_page_runs(capsys):
    if not (Path(os.environ.get("MCQ_DATA", ".")) / "abg-vulnerable-growth.xls").exists():
        pytest.skip("needs abg-vulnerable-growth.xls in $MCQ_DATA")
    page = (Path(__file__).parents[2] / "docs/growth-at-risk.md").read_text()
    blocks, names = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)), {}
    assert run(os.path.expandvars(blocks["sh"]).replace("\\\n", "").removeprefix("mcq ")) == 0
    said = capsys.readouterr().out
    assert all(part in said for part in blocks["text"].split("...\n"))
    exec(blocks["python"], names)
    odds = names["result"].probability.query("horizon == 1").set_index("date").probability
    assert odds.idxmax().year == 2009 and odds.median() < 0.1
    # Adrian, Boyarchenko and Giannone's finding: the lower quantiles move most.
    fan = names["result"].quantiles(method="QR")
    assert fan[0.05].std() > 1.5 * fan[0.95].std()


def test_fan_chart_pairs_levels_from_the_outside():
    ax = mcq.fan_chart(pd.DataFrame({0.9: [3.0, 4], 0.1: [0.0, 1], 0.5: [1.0, 2]}))
    assert ax.get_legend_handles_labels()[1] == ["10% to 90%", "50%"]
    assert list(ax.lines[0].get_ydata()) == [1, 2]
