import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mcq
from mcq.cli import main


@pytest.fixture(autouse=True)
def frame(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    if "chart" not in request.node.name:
        monkeypatch.setattr("mcq.reports.figures.render", lambda draw, run: {})
    values = np.random.default_rng(0).standard_normal((80, 12))
    values[1:, 0] -= 2 * values[:-1, 1]
    dates = pd.date_range("2000", periods=80, freq="QS", name="date")
    frame = pd.DataFrame(values, dates, ["gdp", "risk", *"abcdefghij"]).round(4)
    frame.to_csv("data.csv")
    return frame


def run(line):
    return main(shlex.split(f"qvar data.csv --out out --horizon 3 --paths 500 {line}"))


def saved(scenario="baseline"):
    table = pd.read_csv("out/forecasts.csv").set_index("scenario").loc[scenario]
    return table.pivot(index="horizon", columns=["variable", "quantile"], values="forecast")


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("qvar --lags 2", mcq.QuantileVAR(2)),
        ("QFAVAR", mcq.QuantileFAVAR()),
        ("QFAVAR-IQR", mcq.QuantileFAVAR(factors="iqr", random_state=3)),
        ("VAR-N", mcq.GaussianVAR()),
        ("VAR-GARCH", mcq.GarchVAR()),
        ("VAR-SV --prior-mean 0,1", mcq.StochasticVolatilityVAR(prior_mean=[0, 1], random_state=3)),
    ],
)
def test_every_model_gives_the_librarys_forecasts_in_the_order_asked(frame, flags, model):
    assert run(f"--columns RISK,gdp --seed 3 --model {flags}") == 0
    model.fit(frame[["risk", "gdp"]], frame.iloc[:, 2:])
    expected = model.forecast(3, n_paths=500, random_state=3)[["risk", "gdp"]]
    assert_allclose(saved(), expected, atol=1e-8)
    assert Path("out/diagnostics.csv").exists() == isinstance(model, mcq.QuantileVAR)


def test_a_stress_acts_from_its_own_period_and_is_charted(capsys):
    assert run("--columns gdp,risk --stress risk=free,0.95") == 0
    change = (saved("stress") - saved())["gdp"][0.5]
    assert change[1] == change[2] == 0 and change[3] < -2
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("gdp, stress", "2020Q3", "cross", "Paths beyond"))
    assert Path("out/fan.png").read_bytes().startswith(b"\x89PNG")


def test_a_ragged_end_moves_the_origin_and_names_stay_text(frame, capsys):
    frame.iloc[-1, 0] = np.nan
    frame.rename(columns={"gdp": "=gdp"}).to_csv("data.csv")
    assert run("--columns =gdp,risk --drop series --stress =gdp=0.05") == 0
    assert "to 2019Q3" in capsys.readouterr().out
    first = pd.read_csv("out/forecasts.csv").iloc[0]
    assert first["date"] == "2019-10-01" and first["variable"] == "'=gdp"


def test_rows_without_dates_are_charted(frame, capsys):
    frame[["gdp"]].to_csv("data.csv", index=False)
    assert run("--no-dates --quantiles 0.5") == 0
    assert "row 81" in capsys.readouterr().out and Path("out/fan.pdf").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "choose a few by --columns"),
        ("--model QFAVAR", "needs --columns"),
        ("--columns gdp,risk --stress risk=95", "between 0 and 1"),
        ("--columns gdp,risk --stress risk=nan", "between 0 and 1"),
        ("--columns gdp,risk --stress rsk=0.9", "rsk"),
        ("--columns gdp,risk --stress risk=0.9 --stress RISK=0.1", "twice"),
        ("--columns gdp,risk --stress risk=0.9,0.9,0.9,0.9", "longer than the horizon"),
        ("--columns gdp,risk --stress risk=0.9 --model VAR-N", "--stress needs QVAR"),
        ("--columns gdp,risk --prior-mean 0", "no prior"),
        ("--columns gdp,risk --lags 40", "needs at least"),
        ("--columns gdp,risk --seed -1", "--seed"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(flags, message, capsys):
    assert run(flags) == 2
    assert message in capsys.readouterr().err and not Path("out").exists()
