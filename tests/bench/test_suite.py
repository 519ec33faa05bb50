import time

import numpy as np
import pandas as pd
import pytest

from mcq.bench.suite import clock, experiments, growth, processes, tasks
from mcq.cli import main
from mcq.reports.suite import duration, section

needs_r = pytest.mark.skipif(not clock.has_r(), reason="needs R with quantreg")

# Each replication advances a false clock by T / 1000 seconds, and by 5 more the first time.
PLUGIN = """
import time
import mcq

@mcq.dgp("bench-clock")
def noise(rng, T, copy):
    return mcq.Sample(y=rng.standard_normal(T))

def spend(y, copy):
    time.process_time.now += y.size / 1000 + 5 * (time.process_time.now == 0)
    return {"value": 1 / copy}

mcq.method("spend", spend)
mcq.experiment("clock", title="", dgp="bench-clock", methods=["spend"], reps=10,
               published_reps=1000, design={"T": [100, 1000], "copy": [0, 1, 2, 3]})
"""


@pytest.fixture
def false_clock(monkeypatch):
    def now():
        return now.now

    now.now = 0.0
    monkeypatch.setattr(time, "process_time", now)
    return now


@pytest.mark.parametrize(("limit", "note"), [(9, "2 of the values failed"), (1, "2 of 8 designs")])
def test_a_replication_is_projected_to_the_papers_count(tmp_path, capsys, false_clock, limit, note):
    (plugin := tmp_path / "clock.py").write_text(PLUGIN)
    words = ["--experiment", "clock", "--plugins", plugin, "--time-limit", limit, "--out", tmp_path]
    assert main(["bench", "--suite", *map(str, words)]) == 0
    assert f"| clock | 4.4 s | 1,000 | 73.3 min | {note}" in capsys.readouterr().out
    saved = pd.read_csv(tmp_path / "suite-simulations.csv")
    assert saved["projected_s"].item() == pytest.approx(4400)


def test_an_application_without_its_data_says_so(tmp_path):
    (row,) = experiments.costs(True, "qfm.table9", 1, (), str(tmp_path)).to_dict("records")
    assert row["note"].startswith("not timed") and np.isnan(row["projected_s"])


def test_growth_recovers_known_powers(false_clock):
    def build(N, T):
        def work():
            false_clock.now += N**2 * T
            return np.ones((N, 100_000))

        return work

    row = growth.exponents([growth.Job("known", build, 1, 3)]).iloc[0]
    np.testing.assert_allclose(row.iloc[3:].astype(float), [3, 2, 1, 1, 0], atol=0.01)


def test_every_growth_job_runs():
    for job in growth.usual_jobs():
        assert job.build(min(job.N, 40), 100)() is not None


@needs_r
def test_r_and_mcq_do_the_same_work(monkeypatch):
    monkeypatch.setattr(clock, "_ENOUGH_SECONDS", 0)
    assert tasks.quantile_grid(60, 21).gap < 1e-9
    assert tasks.specification(41).gap < 1e-9
    assert tasks.quantile_factors(31).gap < 1e-2


def test_without_r_the_ratio_is_blank_and_the_command_says_why(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(experiments.Timer, "replication", lambda *_: experiments.Cost(0.5, 10, 0))
    assert main(["bench", "--suite", "table1", "--repeats", "1", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "| Median | 500 ms |  |  |" in printed.out
    assert "needs Rscript" in printed.err


def test_a_fresh_process_reports_its_usage():
    used = processes.usage("trivial.table", reps=5)
    assert used.cpu > 0 and not used.peak < 1e7


def test_tables_print_in_readable_units():
    assert [duration(s) for s in (3e-5, 0.0123, 90, 600, 1e4)] == [
        *("30 µs", "12.3 ms", "90 s", "10 min", "2.78 h")
    ]
    table = pd.DataFrame({"measure": ["a|b"], "value": [1234.5], "unit": ["MB"]})
    assert section("T", "E", table).endswith("| a\\|b | 1,234 MB |\n")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--suite grwth", "did you mean 'growth'"),
        ("--suite --peers", "does not go with"),
        ("--suite --methods PQR", "does not go with --suite"),
        ("--suite start --experiment table1", "only with --suite simulations"),
        ("--suite --repeats 0", "at least 1"),
        ("--suite --time-limit 0", "positive"),
        ("--time-limit 1", "needs --peers or --suite"),
    ],
)
def test_bad_options_are_named(words, message, capsys):
    assert main(["bench", *words.split()]) == 2
    assert message in capsys.readouterr().err
