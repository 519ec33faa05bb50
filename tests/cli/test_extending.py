import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcq
from mcq.cli import main
from mcq.harness.define import definitions, registry

PLUGIN = """\
import numpy as np
import mcq

@mcq.dgp("panel")
def panel(rng, T, noise=1.0):
    X = rng.standard_normal((T, 2))
    return mcq.Sample(X, X[:, 0] + noise * rng.standard_normal(T))

@mcq.method("plain")
def plain(X, y, x_new, penalty=2.0):
    "Ridge by hand."
    centred = X - X.mean(axis=0)
    slopes = np.linalg.solve(centred.T @ centred + penalty * np.eye(2), centred.T @ y)
    return y.mean() + (x_new - X.mean(axis=0)) @ slopes

mcq.experiment("mine", title="Mine", dgp="panel", design={"T": [12]}, methods=["plain"],
               metrics=mcq.out_of_sample, reps=3, notes=["A note."])
"""

REGRESSORS = """
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import ExtraTreeRegressor

mcq.method("ridge", Ridge(alpha=2.0))
mcq.method("class", Ridge)
mcq.method("tree", make_pipeline(StandardScaler(), ExtraTreeRegressor(max_depth=2)))
mcq.method("piped", make_pipeline(StandardScaler(), DummyRegressor(strategy="quantile")))
mcq.method("quantile", lambda y, x_new, tau: np.quantile(y, tau))
mcq.experiment("tails", title="Tails", dgp="panel", design={"T": [12], "tau": [0.2, 0.8]},
               methods=["piped", "quantile"], metrics=mcq.out_of_sample, reps=2)
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MCQ_PLUGINS", raising=False)
    monkeypatch.setattr(registry, "_installed", {})
    before = list(definitions.interactive)
    yield
    definitions.interactive[:] = before


def draws(run):
    assert not run.results["failures"].any()
    return {(each.method, *each.cell.values()): each.metrics["r2"] for each in run.values()}


@pytest.mark.parametrize("kind", ["dgp", "method", "experiment"])
def test_a_new_file_runs_as_printed_and_is_never_overwritten(kind, capsys):
    assert main(["new", kind, "my-own", "--out", "a folder/own.py"]) == 0
    _, *words = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*words, "--reps", "2", "--jobs", "1"]) == 0
    assert (pd.read_csv("outputs/my-own/results.csv")["reps"] == 2).all()
    Path("a folder/own.py").write_text("edited")
    assert main(["new", kind, "my-own", "--out", "a folder/own.py"]) == 2
    assert Path("a folder/own.py").read_text() == "edited"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("new methd x", "did you mean 'method'"),
        ("new method ../x", "a name starts"),
        ("new method PQR", "already taken"),
        ("show tabel1", "did you mean 'table1'"),
        ("show qcov3prf", "did you mean 'Qcov3PRF"),
        ("run table1 --methods CvM", "only for qar"),
    ],
)
def test_a_wrong_name_is_explained(words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err and not os.listdir()


def test_functions_and_regressors_forecast_alike_and_reproducibly():
    Path("own.py").write_text(PLUGIN + REGRESSORS)
    options = {"plugins": "own.py", "jobs": 1, "quiet": True}
    first = draws(mcq.run("mine", methods="+ridge,tree,class", set={"alpha": 2.0}, **options))
    np.testing.assert_allclose(first["plain", 12], first["ridge", 12])
    np.testing.assert_allclose(first["plain", 12], first["class", 12])
    again = draws(mcq.run("mine", methods="tree", out="again", **options))
    np.testing.assert_array_equal(first["tree", 12], again["tree", 12])
    tails = draws(mcq.run("tails", **options))
    for tau in (0.2, 0.8):
        np.testing.assert_allclose(tails["piped", 12, tau], tails["quantile", 12, tau])


def test_every_source_of_definitions_works_in_two_workers(tmp_path, monkeypatch):
    method = """
import os, time, mcq
def body(X, y, x_new):
    time.sleep(0.01)
    open(f"pid.{os.getpid()}.NAME", "w").close()
    return y.mean() + x_new[0]
mcq.method("NAME", body)
"""
    Path("own.py").write_text(PLUGIN + method.replace("NAME", "option"))
    Path("standing.py").write_text(method.replace("NAME", "variable"))
    monkeypatch.setenv("MCQ_PLUGINS", os.pathsep.join(["standing.py", "own.py"]))
    record = tmp_path / "site" / "theirs-1.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[mcq.plugins]\ntheirs = their_methods\n")
    (record.parent / "their_methods.py").write_text(method.replace("NAME", "installed"))
    monkeypatch.syspath_prepend(record.parent)
    exec(method.replace("NAME", "notebook"), {"__name__": "__main__"})
    names = ["option", "variable", "installed", "notebook"]
    try:
        found = draws(mcq.run("mine", methods=names, plugins="own.py", jobs=2, reps=6, quiet=True))
    finally:
        sys.modules.pop("their_methods", None)
    for name in names:
        np.testing.assert_array_equal(found[name, 12], found["option", 12])
        assert {file.name for file in Path().glob(f"pid.*.{name}")} - {f"pid.{os.getpid()}.{name}"}


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        ("noise=1.0):", "noise=1.0)", "own.py, line 5", "SyntaxError"),
        ("Sample(X,", "Sample(X[0],", "own.py, line 7", "X has shape (2,)"),
        ("Sample(X,", "Sample(X * np.nan,", "own.py, line 7", "X has NaN"),
        ("return mcq.Sample(", "return (", "own.py", "returned tuple"),
        (" @ slopes", " * slopes", "own.py", "shape (2,)"),
        (" @ slopes", " @ slopes * np.nan", "own.py", "is nan"),
        ("np.eye(2)", "np.eye(3)", "own.py, line 13", "broadcast"),
        ('method("plain")', 'method("PQR")', "own.py", "already taken"),
        ("penalty=2.0", "penalty", "own.py", "unknown parameter 'penalty'"),
        ("penalty=2.0", "sample", "own.py", "holds the future"),
    ],
)
def test_a_faulty_plugin_is_named_with_the_cause(old, new, place, cause, capsys):
    Path("own.py").write_text(PLUGIN.replace(old, new))
    assert main(["run", "mine", "--plugins", "own.py", "--jobs", "1", "--quiet"]) == 2
    message = capsys.readouterr().err.splitlines()[-1]
    assert place in message and cause in message


def test_show_describes_every_definition_and_list_fits_the_terminal(capsys, monkeypatch):
    Path("own.py").write_text(PLUGIN + REGRESSORS)
    monkeypatch.setenv("COLUMNS", "100")
    loaded = registry.load_registry(["own.py"])
    monkeypatch.setattr(registry, "load_registry", lambda plugins: loaded)
    pages = {}
    for name in set(loaded.names()):
        assert main(["show", name]) == 0, name
        pages[name] = " ".join(capsys.readouterr().out.split())
    assert all(part in pages["mine"] for part in ("T 12", "noise 1.0", "own.py", "A note."))
    assert "def plain(X, y, x_new" in pages["plain"] and "penalty 2.0" in pages["plain"]
    assert "Used by mine, tails" in pages["panel"] and "Ridge(alpha=2.0)" in pages["ridge"]
    assert main(["list"]) == 0
    listing = capsys.readouterr().out
    assert max(map(len, listing.splitlines())) <= 100
    assert all(name in " ".join(listing.split()) for name in loaded.names())


def test_a_simulated_sample_follows_the_seed_when_the_dgp_draws_from_numpys_state(tmp_path, capsys):
    plugin = tmp_path / "legacy.py"
    code = "import numpy as np, mcq\nmcq.dgp('legacy')(lambda: mcq.Sample(y=np.random.rand(3)))"
    plugin.write_text(code)
    samples = []
    for seed in "112":
        assert main(["simulate", "legacy", "--plugins", str(plugin), "--seed", seed]) == 0
        samples.append(capsys.readouterr().out)
    assert samples[0] == samples[1] != samples[2]
