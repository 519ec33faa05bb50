"""A real scheduler and two worker processes, on loopback."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time

import psutil
import pytest
from toy_plugin import TOY, raw, write_plugin

import mcq
from mcq.harness.define import definitions, registry
from mcq.harness.execute import shipping

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    from distributed import Client

    home, processes = tmp_path_factory.mktemp("cluster"), []

    def launch(program, *words):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *words]
        environment = os.environ | {"TMPDIR": str(home)}
        with (home / f"{len(processes)}.log").open("w") as log:
            processes.append(subprocess.Popen(command, cwd=home, env=environment, stderr=log))

    try:
        file = home / "scheduler.json"
        launch("scheduler", "--port", "0", "--scheduler-file", file)
        wait_until(lambda: file.is_file() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            launch("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield {"backend": "dask", "scheduler": address}, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_builtin_folders", list)

    def run(out, **options):
        options = {"jobs": 1, "quiet": True, "plugins": tmp_path / "toy.py", **options}
        return mcq.run("toy.table", out=tmp_path / out, **options)

    write_plugin(tmp_path)
    return run


FILES = """
from pathlib import Path
import numpy as np, mcq

def paths(data, own=""):
    return [data.folder / "a.txt", Path(own), Path(__file__).with_name("c.txt")]

@mcq.dgp("files", files=paths)
def files(data, own=""):
    return mcq.Sample(y=[np.loadtxt(path) for path in paths(data, own)])

def stage(data, map):
    return {"scaled": map(lambda k: k * np.loadtxt(data.folder / "a.txt"), [1000, 2000])}

mcq.method("sum", lambda y, stage, k: {"value": y.sum() + stage["scaled"][k]})
mcq.experiment(
    "toy.table", title="", dgp="files", design={"k": [0, 1]}, methods=["sum"], stage=stage
)
"""


def test_plugins_stages_and_data_reach_workers_that_cannot_see_them(
    cluster, run, tmp_path, monkeypatch
):
    private, hidden = tmp_path / "private", tmp_path / "hidden"
    for name, text in {"data/a.txt": "1", "b.txt": "20", "code/c.txt": "300"}.items():
        (private / name).parent.mkdir(parents=True, exist_ok=True)
        (private / name).write_text(text)
    plugin = write_plugin(private / "code", FILES)
    shutil.copytree(private, hidden)
    pack = shipping.pack

    def pack_and_hide(*arguments):
        shutil.copytree(hidden, private, dirs_exist_ok=True)
        parcel = pack(*arguments)
        shutil.rmtree(private)
        return parcel

    monkeypatch.setattr(shipping, "pack", pack_and_hide)
    where = {"plugins": plugin, "data": private / "data", "set": {"own": str(private / "b.txt")}}
    assert raw(run("out", **cluster[0], **where)) == {("sum", 0): [1321], ("sum", 1): [2321]}


def test_a_notebook_definition_reaches_the_workers(cluster, run):
    before = list(definitions.interactive)
    try:
        cell = "import mcq\nSHIFT = 3\nmcq.method('typed', lambda y: y.max() + SHIFT)"
        exec(cell, {"__name__": "__main__"})
        there = raw(run("there", methods="typed", **cluster[0]))
        assert there == raw(run("here", methods="typed")) and all(there.values())
    finally:
        definitions.interactive[:] = before


def test_a_worker_with_other_versions_is_refused(cluster, run, monkeypatch):
    ours = shipping.software() | {"mcq": "0.0.0"}
    monkeypatch.setattr(shipping, "software", lambda: ours)
    with pytest.raises(mcq.InputError, match=r"a worker has mcq .* this machine has 0\.0\.0"):
        run("out", **cluster[0])


def test_a_sample_too_large_for_a_worker_is_refused(cluster, run):
    with pytest.raises(mcq.InputError, match="on a worker, one replication with N=10000"):
        run("out", set={"N": 10**12}, **cluster[0])


def test_a_worker_killed_mid_run_changes_nothing(cluster, run, tmp_path):
    remote, (victim, survivor) = cluster
    options = {"reps": 40, "set": {"pause": 0.01}, "methods": "mean,resampled,fragile"}

    def has_computed(worker):
        children = psutil.Process(worker.pid).children()
        return any((tmp_path / f"{child.pid}.pid").exists() for child in children)

    def kill():
        wait_until(lambda: has_computed(victim))
        victim.kill()

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    there = run("there", **remote, **options)
    assert victim.wait(5) != 0 and has_computed(survivor)
    here = run("here", **options)
    assert raw(there) == raw(here) and there.info["computed"] == 480
    assert [each.failures for each in there.values()] == [each.failures for each in here.values()]
    assert there.results.equals(here.results)


def test_a_local_cluster_gives_the_same_values(run):
    assert raw(run("dask", backend="dask")) == raw(run("here"))


def test_workers_that_are_threads_of_this_process_give_the_same_values(run):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **loopback) as threads:
        there = run("dask", backend="dask", scheduler=threads.scheduler_address)
    assert raw(there) == raw(run("here"))


def test_a_bad_address_gives_a_message(run):
    with pytest.raises(mcq.InputError, match="cannot reach a Dask scheduler"):
        run("out", backend="dask", scheduler="tcp://127.0.0.1:port")


def test_a_helper_reaches_the_workers_and_a_crash_there_is_counted(cluster, run, tmp_path):
    write_plugin(tmp_path, "LIMIT = 1", "helper.py")
    crash = "if X[0, 0] > helper.LIMIT:\n        os._exit(3)"
    write_plugin(tmp_path, "import helper\n" + TOY.replace("if X[0, 0] > 1:\n", crash + "\n"))
    options = {"methods": "corner,fragile", "where": {"N": 2, "tau": 0.1}, "reps": 12}
    corner, fragile = run("there", **cluster[0], **options).values()
    assert list(fragile.failures) == [r for r, x in enumerate(corner.metrics["value"]) if x > 1]
    assert fragile.failures and all("status 3" in each for each in fragile.failures.values())
