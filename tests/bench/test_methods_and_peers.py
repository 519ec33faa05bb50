import sys

import numpy as np
import pandas as pd
import pytest

from mcq.bench import peer_process, peers
from mcq.bench.methods import Timings
from mcq.bench.peers import Case, Peer
from mcq.cli import main
from mcq.reports.benchmarks import growth

PLUGIN = """
import numba
import numpy as np
import mcq

@mcq.dgp("bench-noise")
def noise(rng, T):
    return mcq.Sample(y=rng.standard_normal(T))

@numba.njit
def square(n):
    return np.empty((n, n))

def broken(y):
    raise ValueError("no luck")

def absent(y):
    import a_package_that_is_absent

mcq.method("square", lambda y: len(square(y.size)), experiment="sizes")
mcq.method("broken", broken)
mcq.method("absent", absent)
mcq.experiment("sizes", title="Sizes", dgp="bench-noise", design={"T": [250]},
               methods=["broken", "absent", "square"], metrics=lambda output: {"value": output})
"""

# Stands in for R: "zero" returns a poor fit at once, "crash" dies, and "hang" never answers.
IMPOSTOR = """
import array, os, sys, time
for line in sys.stdin:
    name, n, p, sets = line.split()
    if name == "crash":
        os._exit(3)
    if name == "hang" and n != "400":
        time.sleep(60)
    count = int(sets) * int(p) * os.path.getsize("quantiles.bin") // 8
    with open("result.bin", "wb") as file:
        array.array("d", [1e-9] + [0] * count).tofile(file)
    print("@done", flush=True)
"""


def test_methods_are_timed_past_failures_with_numba_memory(tmp_path, capsys):
    plugin = tmp_path / "sizes.py"
    plugin.write_text(PLUGIN)
    words = ["bench", "--dgp", "bench-noise", "--plugins", str(plugin), "--out", str(tmp_path)]
    assert main([*words, "--repeats", "2"]) == 0
    assert "broken failed in 6 of 6 repeats: ValueError: no luck" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "timings.csv").set_index("method")
    assert list(table.loc["absent", "failures"]) == [2, 2, 2]
    np.testing.assert_allclose(table.loc["square", "peak_mb"], [0.5, 2, 8], rtol=0.05)
    assert list(table.loc["square", "compile_s"] > 0) == [True, False, False]
    assert (tmp_path / "scaling.png").is_file()
    assert main([*words, "--methods", "broken"]) == 2
    assert not (tmp_path / "scaling.png").exists()


def test_growth_recovers_a_power_law():
    table = pd.DataFrame([("A", N, T) for N in (10, 30) for T in (5, 50)], columns=[*"mNT"])
    table = table.assign(method="A", median_s=table.N**2 * table["T"], peak_mb=table.N)
    exponents = growth(Timings(None, ["N", "T"], {}, table))
    np.testing.assert_allclose(exponents.iloc[:, 2:], [[2, 1], [1, 0]], atol=1e-12)


def test_installed_peers_reach_the_same_loss(tmp_path, capsys):
    words = ["--sizes", "600x3", "--quantiles", "3", "--repeats", "1", "--out", str(tmp_path)]
    assert main(["bench", "--peers", *words]) == 0
    assert "1e-06" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "peers.csv").set_index("solver")
    for name in ("scikit-learn", "R br", "R br process", "R qfnb", "pinball br", "pyqreg ipm"):
        if table.loc[name, "status"] != "not installed":
            assert table.loc[name, "loss"] == pytest.approx(table.loc["mcq", "loss"], rel=1e-6)
    best = pd.read_csv(tmp_path / "ratios.csv").iloc[0]
    assert best["ratio"] == table.drop("mcq").query("status == 'ok'")["ratio"].min()


def test_faulty_peers_are_listed_and_never_win(monkeypatch):
    monkeypatch.setitem(peer_process.COMMANDS, "R", [sys.executable, "-c", IMPOSTOR])
    faulty = [Peer(name, "R", name) for name in ("crash", "hang", "zero")]
    monkeypatch.setattr(peers, "PEERS", [*faulty, Peer("absent", "python", "an_absent_solver")])
    cases = [Case(50, 2), Case(5000, 2, 29)]
    small, large = (table for _, table in peers.compare_peers(cases, 1, 0.01))
    assert list(small["status"]) == ["ok", "failed", "skipped", "higher loss", "not installed"]
    assert small["note"][2].startswith("stopped") and large["note"][2].startswith("predicted")
    assert peers.fastest_peers(small).empty


def test_a_slow_peer_is_checked_on_every_tenth_quantile(monkeypatch):
    monkeypatch.setattr(peers, "PEERS", [Peer("twin", "python", "mcq", preprocesses=True)])
    *_, (_, table) = peers.compare_peers([Case(50, 2), Case(50, 2, 99)], 2, 1e-6)
    assert list(table["repeats"]) == [2, 1]
    assert "every tenth" in table["note"][1]
    assert abs(table["excess_loss"][1]) < 1e-12


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sizes 150x2", "needs --peers"),
        ("--peers --methods PQR", "does not go with"),
        ("--peers --sizes 150", "ROWSxCOLUMNS"),
        ("--peers --sizes 2x5", "more rows than columns"),
        ("--peers --sizes 1000000000000x10", "memory"),
        ("--peers --quantiles 0", "at least 1"),
        ("--peers --time-limit nan", "positive"),
        ("--repeats 0", "at least 1"),
        ("--methods PQRR", "PQR"),
    ],
)
def test_bad_options_are_named(words, message, capsys):
    assert main(["bench", *words.split()]) == 2
    assert message in capsys.readouterr().err
