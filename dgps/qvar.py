"""Bivariate processes for the models of Surprenant (2025), with their true forecasts.

A step maps the state (two variables and the variances of their next shocks) and four standard
normals to the next state. The first variable rises with the first normal and ignores the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import mcq

LEVELS = np.arange(1, 20) / 20
HORIZON, BURN_IN = 12, 200

# A step takes one path as numbers, or many as arrays.
Level: TypeAlias = float | NDArray
State: TypeAlias = tuple[Level, ...] | NDArray
Normals: TypeAlias = Sequence[Level] | NDArray


def _linear(state: State, z: Normals) -> tuple[Level, Level]:
    target, index, first, second = state
    moved = 0.4 * target - 0.3 * index + first**0.5 * z[0]
    return moved, 0.85 * index - 0.1 * moved + 0.3 * second**0.5 * z[1]


def _gaussian(state: State, z: Normals) -> State:
    return *_linear(state, z), 1.0, 1.0


def _garch(state: State, z: Normals) -> State:
    return *_linear(state, z), *(0.05 + (0.8 + 0.15 * z[k] ** 2) * state[2 + k] for k in (0, 1))


def _volatility(state: State, z: Normals) -> State:
    return *_linear(state, z), *(state[k] ** 0.98 * np.exp(0.2 * z[k]) for k in (2, 3))


def _quantile(state: State, z: Normals) -> State:
    """The index stays positive, so both equations' quantiles are linear and never cross."""
    from scipy.special import ndtr

    target, index, rank = state[0], state[1], ndtr(z[1])
    skewed = (1 - np.exp(-0.4 * z[0])) / 0.4
    moved = 0.4 * target - 0.3 * index + (0.2 + 0.8 * index) * skewed
    return moved, (0.65 + 0.4 * rank) * index - 0.15 * np.log(ndtr(-z[1])), 1.0, 1.0


STEPS = {"Gaussian": _gaussian, "GARCH": _garch, "SV": _volatility, "QVAR": _quantile}


@mcq.dgp("qvar.bivariate")
def bivariate(
    rng: Generator,
    process: str = "Gaussian",
    T: int = 400,
    n_origins: int = 510,
    n_futures: int = 4000,
) -> mcq.Sample:
    """T periods of a Gaussian, GARCH, SV or QVAR process, and what may and does follow them.

    ``futures`` (12, n_futures) are draws of the first variable from the true state at T.
    ``later`` continues the sample from its last row, and ``quantiles[h]`` (n_origins, 19) are
    the true forecasts from its rows: at horizon 1, and for the Gaussian process also at 12.
    """
    from scipy.special import ndtri

    if process not in STEPS:
        raise mcq.InputError(f"process must be one of {', '.join(STEPS)}, not {process!r}.")
    step, history = STEPS[process], list[State]([(0.0, 1.0, 1.0, 1.0)])
    for z in rng.standard_normal((BURN_IN + T + n_origins + HORIZON, 4)).tolist():
        history.append(step(history[-1], z))
    states = np.array(history[BURN_IN + 1 :])
    state, futures = states[T - 1], []
    for z in rng.standard_normal((HORIZON, 4, n_futures)):
        state = step(state, z)
        futures.append(state[0])
    origins, normal = states[T - 1 : T - 1 + n_origins], ndtri(LEVELS)
    quantiles = {1: step(origins.T[:, :, None], (normal, 0.0, 0.0, 0.0))[0]}
    if process == "Gaussian":
        quantiles[HORIZON] = _gaussian_quantiles(origins[:, :2], normal)
    return mcq.Sample(
        y=states[:T, :2],
        futures=np.array(futures),
        later=states[T - 1 :, :2],
        quantiles=quantiles,
        levels=LEVELS,
    )


def _gaussian_quantiles(origins: NDArray, normal: NDArray) -> NDArray:
    slopes = np.array(_linear((*np.eye(2), 1.0, 1.0), np.zeros(2)))
    impact = np.array(_linear((0.0, 0.0, 1.0, 1.0), np.eye(2)))
    rows = np.array([np.linalg.matrix_power(slopes, h)[0] for h in range(HORIZON + 1)])
    return (origins @ rows[-1])[:, None] + np.linalg.norm(rows[:-1] @ impact) * normal
