import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcq
from mcq.cli import main
from mcq.harness.summarise.comparison import _paired
from mcq.reports.incidents import replay_lines

PLUGIN = """\
import warnings
import numpy as np
import pandas as pd
import mcq

@mcq.dgp("noise")
def noise(rng, T, stage, scale=1.0):
    y = scale * rng.standard_normal(T) + stage["shift"][0]
    return mcq.Sample(rng.random((T, 2)), y, truth=3)

@mcq.method("mean")
def mean(y):
    dated = pd.Series(y[:2], pd.period_range("2000Q1", periods=2, freq="Q"))
    return {"level": y.mean(), "path": dated, "grid": np.eye(2)}

@mcq.method("it's fragile")
def fragile(y, rng, limit=1.0):
    if y[0] > limit:
        raise ValueError(f"{y[0]} is too large")
    if y[1] > 1:
        warnings.warn(f"{y[1]} is large")
    return {"level": y.mean() + rng.random()}

mcq.experiment("debug", title="Debugging", dgp="noise", methods=["mean", "it's fragile"], reps=30,
               design={"T": [4, 6], "label": ["=a b;$c"], "pair": [(1, 2)]}, summary="median",
               stage=lambda rng, map: {"shift": map(abs, rng.random(1) / 10)})
"""
FRAGILE = "it's fragile"
REPLAY = ["replay", "debug", "--plugins", "own.py", "--out", "a run"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(PLUGIN)
    return lambda **options: mcq.run(
        "debug", plugins="own.py", jobs=1, quiet=True, out="a run", **options
    )


def test_each_distinct_incident_has_a_command_that_shows_it_again(run, capsys):
    run()
    finished = run(seed=3, set={"scale": 2})
    options = ["--seed", "3", "--set", "scale=2", "--plugins", "own.py"]
    failure, first, warning, second = replay_lines(finished, options)
    assert failure.startswith(f"{finished.results['failures'].sum()} failures of {FRAGILE}")
    assert main(shlex.split(first)[1:]) == 2
    out, err = capsys.readouterr()
    assert failure.partition(": ")[2] in out and "The same as stored" in out
    assert "Traceback" in err and 'own.py", line 19, in fragile' in err
    assert main(shlex.split(second)[1:]) == 0
    assert warning.partition(": ")[2] in capsys.readouterr().out
    assert main([*shlex.split(second)[1:], "--strict"]) == 2
    assert "line 21, in fragile" in capsys.readouterr().err
    assert replay_lines(run(methods="mean"), options) == []


def test_a_replay_gives_the_stored_value_and_its_sample(run, capsys):
    level = float(next(run().values()).metrics["level"][5])
    words = [*REPLAY, "--where", "T=4", "--rep", "5", "--method", "mean"]
    for extra in (["--export", "s.npz"], ["--export", "s.csv", "--out", "nowhere"]):
        assert main(words + extra) == 0
        assert f"level = {level!r}" in capsys.readouterr().out
    assert not Path("nowhere").exists()
    with np.load("s.npz") as arrays:
        assert arrays["y"].mean() == level and arrays["truth"] == 3
        table = pd.read_csv("s.csv")
        np.testing.assert_allclose(table["y"][1:], arrays["y"])
        np.testing.assert_allclose(table[["x1", "x2"]][:-1], arrays["X"])
    assert main(REPLAY) == 2
    assert "--where T=V" in capsys.readouterr().err


def test_a_replay_notices_draws_from_elsewhere(run, capsys):
    Path("own.py").write_text(PLUGIN.replace("np.eye(2)", "np.random.default_rng().random(2)"))
    run(reps=1)
    assert main([*REPLAY, "--where", "T=4", "--method", "mean"]) == 0
    assert "NOT the same" in capsys.readouterr().out


def test_export_needs_only_the_store(run, capsys):
    mean, fragile = run(where={"T": 4}).values()
    Path("a run/replications.sqlite").rename("alone.sqlite")
    Path("own.py").unlink()
    assert main(["export", "alone.sqlite"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    rows = table[table["method"] == "mean"]
    assert list(rows.query("metric == 'level'")["value"]) == pytest.approx(mean.metrics["level"])
    path = rows.query("metric == 'path' and replication == 2")
    assert list(path["row"]) == ["2000Q1", "2000Q2"]
    assert list(path["value"]) == pytest.approx(list(mean.metrics["path"][2]))
    assert len(rows) == 30 * 7 and set(table["label"]) == {"'=a b;$c"}
    failed = table.dropna(subset="failure")
    assert dict(zip(failed["replication"], failed["failure"], strict=True)) == fragile.failures
    assert (
        main(["export", "a run"]) == main(["export", "alone.sqlite", "--out", "alone.sqlite"]) == 2
    )


def test_compare_pairs_the_last_run_whatever_else_is_stored(run, capsys):
    run()
    run(set={"scale": 5})
    run(set={"limit": [0, 2]})
    finished = run(reps=20)
    table = mcq.compare("a run", FRAGILE, "mean")
    direct = mcq.compare(finished, FRAGILE, "mean")
    pd.testing.assert_frame_equal(table.drop(columns="pair"), direct.drop(columns="pair"))
    mean, fragile, *_ = finished.values()
    a, b = fragile.metrics["level"], mean.metrics["level"][fragile.replications]
    assert table["difference"][0] == np.median(a) - np.median(b)
    assert (table["pairs"][0], table["dropped"][0]) == (len(a), len(fragile.failures))
    assert main(["compare", "a run", FRAGILE, "mean", "--summary", "mean", "--out", "d.csv"]) == 0
    assert pd.read_csv("d.csv")["se"][0] == pytest.approx((a - b).std(ddof=1) / len(a) ** 0.5)
    assert main(["compare", "a run", FRAGILE, "maen"]) == 2
    assert "did you mean 'mean'" in capsys.readouterr().err


def test_the_paired_error_of_medians_has_its_closed_form():
    n, correlation = 1000, 0.9
    rng, errors = np.random.default_rng(0), []
    for _ in range(12):
        draws = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], n).T
        first, second = (mcq.Values({}, "", {"m": each}, np.arange(n)) for each in draws)
        errors.append(_paired(first, second, "m", "median", ratio=False)["se"])
    # Each median has variance pi / 2n, and they correlate as the signs do.
    expected = np.sqrt(np.pi / n * (1 - 2 / np.pi * np.arcsin(correlation)))
    assert np.mean(errors) == pytest.approx(expected, rel=0.15)
