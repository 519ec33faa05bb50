"""The Python side of ``mcq bench --peers``: a process that times one solver on request.

A request is a line ``SOLVER n p SETS``. The working folder holds ``quantiles.bin`` and ``data.bin``
(for each set, the columns of X and then y), and receives ``result.bin``: the CPU seconds, then
the coefficients by set and quantile. The answer is a line ``@done``, ``@missing`` or
``@failed WHY``. ``peer_solvers.R`` does the same for R.
"""

import gc
import sys
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

import mcq
from mcq.arrays import Floats
from mcq.messages import cause

# What is timed. Building it (imports, model objects, the preferred memory layout) is not.
Fit = Callable[[], Any]
# Windows counts CPU time in steps of 16 ms.
_LEAST_SECONDS = 0.3 if sys.platform == "win32" else 0.0


def _mcq(_: str, X: Floats, y: Floats, quantiles: list[float]) -> Fit:
    quantreg, X = mcq.quantreg, np.ascontiguousarray(X)
    if len(quantiles) == 1:
        return lambda: [quantreg(X, y, q) for q in quantiles]
    return lambda: quantreg(X, y, quantiles).T


def _statsmodels(_: str, X: Floats, y: Floats, quantiles: list[float]) -> Fit:
    from statsmodels.regression.quantile_regression import QuantReg

    model = QuantReg(y, X)
    return lambda: [model.fit(q, vcov="iid").params for q in quantiles]


def _sklearn(_: str, X: Floats, y: Floats, quantiles: list[float]) -> Fit:
    from sklearn.linear_model import QuantileRegressor

    models = [QuantileRegressor(quantile=q, alpha=0, fit_intercept=False) for q in quantiles]
    return lambda: [model.fit(X, y).coef_ for model in models]


def _pinball(method: str, X: Floats, y: Floats, quantiles: list[float]) -> Fit:
    from pinball.linear.solvers import get_solver

    solver = get_solver(method)
    return lambda: [solver.solve(X, y, q).coefficients for q in quantiles]


def _pyqreg(method: str, X: Floats, y: Floats, quantiles: list[float]) -> Fit:
    from pyqreg import QuantReg

    model, rng = QuantReg(y, X), np.random.default_rng(0)
    if method == "ipm":
        return lambda: [model.fit_ipm(q) for q in quantiles]
    return lambda: [model.fit_preproc_ipm(q, rng) for q in quantiles]


_BUILDERS = {
    "mcq": _mcq,
    "statsmodels": _statsmodels,
    "sklearn": _sklearn,
    "pinball": _pinball,
    "pyqreg": _pyqreg,
}


def _answer(solver: str, n: int, p: int, sets: int) -> str:
    package, _, method = solver.partition(".")
    if find_spec(package) is None:
        return "missing"
    quantiles = np.fromfile("quantiles.bin").tolist()
    data = np.fromfile("data.bin").reshape(sets, p + 1, n)
    fits = [_BUILDERS[package](method, each[:p].T, each[p], quantiles) for each in data]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the loss says whether a fit is good
        gc.disable()
        start, seconds, rounds = time.process_time(), 0.0, 0
        while seconds <= _LEAST_SECONDS:
            coefficients = [fit() for fit in fits]
            seconds, rounds = time.process_time() - start, rounds + 1
        gc.enable()
    np.append(seconds / rounds, coefficients).tofile("result.bin")
    return "done"


if __name__ == "__main__":
    for request in sys.stdin:
        name, *shape = request.split()
        try:
            answer = _answer(name, *map(int, shape))
        except Exception as error:
            answer = f"failed {cause(error)}"
        print("\n@" + " ".join(answer.split()), flush=True)
