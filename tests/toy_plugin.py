"""A small experiment for the tests of the harness and the command line."""

import subprocess
import sys

TOY = '''
import os
import time
import warnings

import numpy as np

import mcq


@mcq.dgp("toy", shared_across=("tau",))
def toy(rng, N, T, scale=1.0):
    """Gaussian noise."""
    X, noise = rng.standard_normal((T, N)), scale * rng.standard_normal(T)
    return lambda tau: mcq.Sample(X, noise + tau, centre=tau)


@mcq.method("mean")
def mean(y, pause=0.0):
    if pause:
        open(os.path.join(os.path.dirname(__file__), f"{os.getpid()}.pid"), "w").close()
        time.sleep(pause)
    return y.mean()


@mcq.method("resampled")
def resampled(y, rng):
    return rng.choice(y, len(y)).mean()


@mcq.method("corner")
def corner(X):
    return X[0, 0]


@mcq.method("fragile")
def fragile(X):
    if X[0, 0] > 1:
        raise ValueError("too large")
    if X[0, 0] < 0:
        warnings.warn("negative")
    return X[0, 0]


mcq.experiment(
    "toy.table",
    title="A toy",
    dgp="toy",
    design={("N", "T"): [(2, 10), (3, 20)], "tau": [0.1, 0.5]},
    methods=["mean", "resampled"],
    metrics=lambda output: {"value": output},
    reps=8,
)
'''


def write_plugin(folder, text=TOY, name="toy.py"):
    path = folder / name
    path.write_text(text)
    return path


def raw(run):
    """Every stored number of a run, by method and cell."""
    return {
        (values.method, *values.cell.values()): list(values.metrics.get("value", []))
        for values in run.values()
    }


def start(*arguments, module="mcq", **settings):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **settings)
