"""How time and memory grow from a usual size to ten times it."""

import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mcq
from mcq.bench.suite.clock import warm_seconds
from mcq.bench.suite.samples import autoregression, panel_and_target

FACTOR = 10
Work = Callable[[], object]


class Job(NamedTuple):
    """``build(N, T)`` draws the data and returns the work to time."""

    name: str
    build: Callable[[int, int], Work]
    N: int = 100
    T: int = 200


def _factors(N: int, T: int) -> Work:
    return partial(mcq.QuantileFactorModel(0.25, 3, n_init=1).fit, panel_and_target(T, N)[0])


def _fit(model: Any, N: int, T: int) -> Work:
    X, y = panel_and_target(T + 1, N)
    return partial(model.fit, X[:-1], y[1:])


def _specification(N: int, T: int) -> Work:
    X, y = panel_and_target(T, N)
    return partial(mcq.qar_test, y, X)


def _forecast(model: Any, N: int, T: int) -> Work:
    Y = autoregression(T, N)
    return lambda: model.fit(Y).forecast(12, n_paths=1000)


def _backtest(model: Any, N: int, T: int) -> Work:
    return partial(mcq.backtest, model, *panel_and_target(T, N))


def usual_jobs() -> list[Job]:
    vector_models = {
        "QuantileVAR": mcq.QuantileVAR(),
        "GaussianVAR": mcq.GaussianVAR(),
        "GarchVAR": mcq.GarchVAR(),
        "StochasticVolatilityVAR": mcq.StochasticVolatilityVAR(n_draws=100, burn_in=100),
    }
    backtests = {
        "Qcov3PRF3": mcq.Qcov3PRF(0.25, 3),
        "PQR": mcq.PQR(0.25),
        "PCQR6": mcq.PCQR(0.25, 6),
        "3PRF2": mcq.ThreePassFilter(2),
        "PCLAR": mcq.TargetedPCR(),
        "FA": mcq.DynamicFactorRegression(3),
    }
    return [
        Job("IQR, 3 factors", _factors),
        Job("QRLasso", partial(_fit, mcq.QRLasso(0.25))),
        Job("PCQRLasso", partial(_fit, mcq.PCQRLasso(0.25))),
        Job("qar_test", _specification),
        *(Job(name, partial(_forecast, each), 2, 400) for name, each in vector_models.items()),
        *(Job(f"Backtest of {name}", partial(_backtest, each)) for name, each in backtests.items()),
    ]


def exponents(jobs: Sequence[Job]) -> pd.DataFrame:
    """The powers of N and of T by which each job's time and memory grow."""
    rows = []
    for job in jobs:
        job.build(job.N, job.T)()  # compiles
        sizes = (job.N, job.T), (FACTOR * job.N, job.T), (job.N, FACTOR * job.T)
        usual, *larger = (_time_and_memory(job.build(*size)) for size in sizes)
        powers = np.log(np.divide(larger, usual)) / np.log(FACTOR)
        rows.append((job.name, job.N, job.T, usual[0], *powers.T.ravel()))
    names = [f"{measure}_in_{size}" for measure in ("time", "memory") for size in "NT"]
    return pd.DataFrame(rows, columns=["work", "N", "T", "time_s", *names])


def _time_and_memory(work: Work) -> tuple[float, int]:
    work()  # a larger size may take a route that is not compiled yet
    seconds = warm_seconds(work, warm=True)
    tracemalloc.start()
    try:
        work()
        return seconds, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
