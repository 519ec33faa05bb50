import sqlite3
from contextlib import closing

import numpy as np
import pytest
from toy_plugin import TOY, raw, write_plugin
from toy_runs import execute

import mcq


@pytest.fixture
def run(tmp_path):
    def run(text=TOY, out="out", name="toy.table", **options):
        plugins = [write_plugin(tmp_path, text)]
        options = {"jobs": 1, "quiet": True, "data": tmp_path, **options}
        return execute(name, plugins=plugins, out=tmp_path / out, **options)

    return run


def counts(result):
    return result.info["computed"], result.info["reused"]


def test_any_number_of_workers_gives_the_same_values(run):
    one, two, three = (raw(run(jobs=jobs, out=str(jobs))) for jobs in (1, 2, 3))
    assert one == two == three
    numbers = [number for series in one.values() for number in series]
    assert len(set(numbers)) == len(numbers) == 64


def test_more_replications_and_methods_compute_only_what_is_missing(run):
    assert counts(run(reps=3, methods=["resampled"])) == (12, 0)
    assert counts(run(reps=8, methods=["resampled"])) == (20, 12)
    grown = run()
    assert counts(grown) == (32, 32)
    assert raw(grown) == raw(run(out="fresh"))
    assert counts(run(methods=["+corner"])) == (32, 64)
    assert raw(run(reps=2)) == {key: series[:2] for key, series in raw(grown).items()}


def test_a_subset_or_a_new_grid_gives_the_values_of_the_whole_table(run):
    whole = raw(run())
    part = raw(run(out="part", where={"N": 3.0, "tau": 0.5}))
    assert len(part) == 2 and part.items() <= whole.items()
    assert raw(run(out="wider", set={"tau": [0.9, 0.5, 0.1]})).items() >= whole.items()


def test_cells_of_a_shared_axis_have_the_same_draws(run):
    values = raw(run(methods=["corner"]))
    assert values["corner", 2, 10, 0.1] == values["corner", 2, 10, 0.5]
    assert values["corner", 2, 10, 0.1] != values["corner", 3, 20, 0.1]


@pytest.mark.parametrize(
    "change",
    [{"text": TOY.replace("noise + tau", "noise - tau")}, {"set": {"scale": 2}}, {"seed": 1}],
    ids=["code", "parameter", "seed"],
)
def test_old_and_new_draws_are_never_mixed_and_the_old_are_kept(run, change):
    before = raw(run())
    changed = run(**change)
    assert counts(changed) == (64, 0)
    assert raw(changed) == raw(run(out="fresh", **change)) != before
    again = run()
    assert counts(again) == (0, 64) and raw(again) == before


def test_a_changed_private_sibling_is_noticed(run, tmp_path):
    text = "from ._common import SHIFT\n" + TOY.replace("noise + tau", "noise + SHIFT")
    write_plugin(tmp_path, "SHIFT = 0", "_common.py")
    before = run(text).results["estimate"]
    write_plugin(tmp_path, "SHIFT = 5", "_common.py")
    np.testing.assert_allclose(run(text).results["estimate"], before + 5)


def test_a_parameter_with_several_values_becomes_an_axis(run):
    run()
    result = run(set={"scale": [1, 2]})
    assert result.axes == ("N", "T", "tau", "scale")
    assert counts(result) == (64, 64)
    assert all(values.own_design == (values.cell["scale"] == 1) for values in result.values())


def test_a_failing_method_is_counted_alone_and_nothing_is_redrawn(run):
    result = run(reps=400, methods=["corner", "fragile"], where={"N": 2, "tau": 0.1})
    corner, fragile = result.values()
    draws = corner.metrics["value"]
    assert list(fragile.failures) == list(np.flatnonzero(draws > 1))
    assert all("ValueError: too large (toy.py, line" in text for text in fragile.failures.values())
    assert 0.11 < len(fragile.failures) / 400 < 0.21
    np.testing.assert_array_equal(fragile.metrics["value"], draws[fragile.replications])
    assert list(result.results["failures"]) == [0, len(fragile.failures)]
    assert (corner.warnings, fragile.warnings) == ({}, {"UserWarning: negative": sum(draws < 0)})


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("return y.mean()", "return np.nan", "value is NaN"),
        ("return y.mean()", "y[0] = 0", "read-only"),
        ("return y.mean()", "return None", "not a number or array"),
        ("noise + tau", "noise[1:]", "X has 10 rows but its y has 9"),
        ("noise + tau", "noise * np.nan", "y has NaN"),
        ("mcq.Sample(X, noise + tau, centre=tau)", "(X, noise)", "not mcq.Sample"),
        ('output: {"value": output}', "output, sample: sample.factors", "has no 'factors'"),
    ],
)
def test_failures_have_a_reason(run, old, new, reason):
    values = next(run(TOY.replace(old, new), reps=2).values())
    assert len(values.failures) == 2 and reason in values.failures[1]


def test_a_function_of_the_shared_axes_may_draw_too(run):
    text = TOY.replace("noise + tau", "rng.standard_normal(T)")
    assert raw(run(text, out="part", where={"tau": 0.5})).items() <= raw(run(text)).items()


SHARING = """
import mcq

@mcq.dgp("named", shared_across=("tau",))
def named(rng, fixed_rng, tau):
    return mcq.Sample(rng.random((3, 2)), fixed_rng.random(3))

def first_tau(X, y, tau):
    return {"first": mcq.shared("key", lambda: tau, X), "X": X[0, 0], "y": y[0]}

mcq.method("m", lambda: {"global": 0})
mcq.method("m", first_tau, experiment="toy")
mcq.method("m", lambda: {"other": 0}, experiment="to")
mcq.experiment("toy.table", title="", dgp="named", design={"tau": [1, 2]}, methods=["m"], reps=3)
"""


def test_shared_work_fixed_streams_and_scoped_names(run):
    _, second = run(SHARING).values()
    assert list(second.metrics["first"]) == [1, 1, 1]
    assert (len(set(second.metrics["X"])), len(set(second.metrics["y"]))) == (3, 1)


REAL_DATA = """
import numpy as np, pandas as pd, mcq

@mcq.dgp("file", files=lambda data: [data.folder / "numbers.txt"])
def file(data):
    return mcq.Sample(y=np.loadtxt(data.folder / "numbers.txt"))

def stage(data, map, power=2):
    return {"powers": map(lambda x: x**power, np.loadtxt(data.folder / "numbers.txt"))}

@mcq.method("path")
def path(stage, shift):
    import scipy.linalg, threadpoolctl
    dates = pd.period_range("2000-01", periods=3, freq="M")
    threads = max(each["num_threads"] for each in threadpoolctl.threadpool_info())
    return {"path": pd.Series(stage["powers"] + shift, dates), "threads": threads}

mcq.experiment(
    "toy.table", title="", dgp="file", design={"shift": [0, 1]}, methods=["path"], stage=stage
)
"""


def test_real_data_with_a_stage_and_dated_arrays(run, tmp_path):
    with pytest.raises(mcq.InputError, match=r"numbers\.txt"):
        run(REAL_DATA)
    (tmp_path / "numbers.txt").write_text("1 2 3")
    result = run(REAL_DATA, jobs=2)
    (path,) = list(result.values())[1].metrics["path"]
    assert list(path) == [2, 5, 10] and str(path.index[2]) == "2000-03"
    assert list(result.results["estimate"]) == [1, 1]
    assert counts(run(REAL_DATA)) == (0, 2)
    (tmp_path / "numbers.txt").write_text("1 2 4")
    assert list(next(run(REAL_DATA).values()).metrics["path"][0]) == [1, 4, 16]


def test_a_newer_or_damaged_store_is_refused_and_left_alone(run):
    path = run().folder / "replications.sqlite"
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (2,)
        connection.execute("PRAGMA user_version = 3")
    with pytest.raises(mcq.InputError, match="format 3"):
        run()
    path.write_text("not a database" * 20)
    with pytest.raises(mcq.InputError, match="cannot use the store"):
        run()
    assert path.read_text() == "not a database" * 20


def test_a_crashed_worker_gives_a_message(run):
    crash = "import sys\nif 'pytest' not in sys.modules:\n    os._exit(1)\n"
    with pytest.raises(mcq.InputError, match="a worker died"):
        run(TOY + crash, jobs=2)


def test_a_cap_limits_the_replications_of_some_cells(run):
    capped, whole = run(cap={("N", 3): 2}), raw(run(out="whole"))
    assert counts(capped) == (40, 0)
    assert {len(series) for series in raw(capped).values()} == {2, 8}
    assert all(series == whole[key][: len(series)] for key, series in raw(capped).items())
