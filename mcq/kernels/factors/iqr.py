"""Iterative quantile regression: loadings given factors, then factors given loadings."""

from typing import NamedTuple

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel
from mcq.kernels.linalg.dense import copy_into, fill
from mcq.kernels.linalg.orthonormal import orthonormalise
from mcq.kernels.solver.scout import new_scout, propose
from mcq.kernels.solver.simplex import DEPENDENT, OPTIMAL, solve
from mcq.kernels.solver.vertex import FREE, Problem, Vertex, new_vertex

# A factor with no more than this share of its sum of squares to itself repeats the others.
REDUNDANT = 1e-20
# While a sweep still takes this share off the loss, the old bases are many pivots from the new.
FAR_TO_GO = 1e-4


class Targets(NamedTuple):
    """The panel as m regressions on one design of n rows."""

    values: Floats  # (m, n), zero where missing
    weights: Floats  # (m, n), zero where missing; or (1, n) if nothing is


@kernel
def iterate(
    series: Targets, periods: Targets, factors: Floats, quantile: float, tolerance: float, most: int
) -> tuple[Floats, Floats, int]:
    """Sweep from ``factors`` (k, T), in place, until the total loss falls by under ``tolerance``.

    Returns the loadings (k, N), the loss after each sweep, and a status. Each regression keeps
    its basis from sweep to sweep; a basis is a set of rows, so it survives the rotations.
    """
    k, n_periods = factors.shape
    n_series = len(series.values)
    loadings, losses = np.zeros((k, n_series)), np.empty(most)
    series_bases, period_bases = np.full((n_series, k), FREE), np.full((n_periods, k), FREE)
    vertex = new_vertex(max(n_series, n_periods), k)
    for sweep in range(most):
        far = sweep < 2 or losses[sweep - 2] - losses[sweep - 1] > FAR_TO_GO * losses[sweep - 1]
        if not orthonormalise(factors, REDUNDANT):
            return loadings, losses[:sweep], DEPENDENT
        _, status = regress_each(factors, series, quantile, series_bases, vertex, far, loadings)
        if status != OPTIMAL:
            return loadings, losses[:sweep], status
        if not orthonormalise(loadings, REDUNDANT):
            return loadings, losses[:sweep], DEPENDENT
        losses[sweep], status = regress_each(
            loadings, periods, quantile, period_bases, vertex, far, factors
        )
        if status != OPTIMAL or (sweep > 0 and losses[sweep - 1] - losses[sweep] <= tolerance):
            return loadings, losses[: sweep + 1], status
    return loadings, losses, OPTIMAL


@kernel
def regress_on(columns: Floats, targets: Targets, quantile: float) -> tuple[Floats, float, int]:
    """Coefficients (k, m) of every target on ``columns`` (k, n), the total loss, and a status."""
    k, n = columns.shape
    coef, bases = np.zeros((k, len(targets.values))), np.full((len(targets.values), k), FREE)
    loss, status = regress_each(columns, targets, quantile, bases, new_vertex(n, k), k > 0, coef)
    return coef, loss, status


@kernel
def regress_each(
    columns: Floats,
    targets: Targets,
    quantile: float,
    bases: Ints,
    vertex: Vertex,
    far: bool,
    coef: Floats,
) -> tuple[float, int]:
    """Fill ``coef`` (k, m) from ``bases`` (m, k), scouting first if they are ``far`` off."""
    n, loss = columns.shape[1], 0.0
    scout = new_scout(columns, n)
    for m in range(len(bases)):
        weights = targets.weights[min(m, len(targets.weights) - 1)]
        copy_into(vertex.basis, bases[m])
        if far:
            propose(scout, targets.values[m], weights, quantile, vertex.basis)
        fill(vertex.coef, 0.0)
        problem = Problem(columns, targets.values[m], weights, FIRST_ROW, n, quantile)
        status = solve(problem, vertex)
        if status != OPTIMAL:
            return loss, status
        copy_into(bases[m], vertex.basis)
        for j in range(len(coef)):
            coef[j, m] = vertex.coef[j]
        for i in range(n):
            residual = vertex.residual[i] if vertex.residual[i] < np.inf else 0.0
            loss += weights[i] * residual * (quantile - 1.0 if residual < 0.0 else quantile)
    return loss, OPTIMAL
