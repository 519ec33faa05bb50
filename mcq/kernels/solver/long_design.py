"""One quantile regression on so many rows that copying them would be most of the work.

A sample gives a start, and each pass over the rows, as the caller laid them out, picks a band for
the simplex. The answer stands only if a last pass proves that it is the one optimum, so ties and
awkward designs are left to the general route.
"""

import numpy as np

from mcq.arrays import Floats, Ints
from mcq.kernels.jit import FIRST_ROW, kernel, step
from mcq.kernels.linalg.conditioning import transpose
from mcq.kernels.solver.banding import approach_and_solve, sample_size, spread_rows
from mcq.kernels.solver.simplex import OPTIMAL
from mcq.kernels.solver.single_design import WELL_CONDITIONED
from mcq.kernels.solver.vertex import FREE, Problem, Vertex, python_vertex, refresh

LONG = 200_000
MOST_PASSES = 4
# A residual or a dual value nearer than this to its limit, relatively, may be a tie.
CLEAR = 1e-11


def fit_long(X: Floats, y: Floats, quantile: float) -> Floats | None:
    """The coefficients for ``X`` (n, p), or None if this route cannot vouch for them."""
    n, p = X.shape
    rows = spread_rows(n, sample_size(n, p))
    error = np.sqrt(quantile * (1.0 - quantile) * p / rows.size)
    vertex = _solved(X, y, rows, quantile, np.zeros(p), np.zeros(p))
    if vertex is None or 32.0 * error > 1.0:
        return None
    reach = float(np.quantile(np.abs(y[rows] - X[rows] @ vertex.coef), 8.0 * error))
    near, tilt, basis = np.empty(n // 3, np.int64), np.empty(p), None
    for _ in range(MOST_PASSES):
        count = _split(X, y, vertex.coef, quantile, reach, near, tilt)
        if not p < count < near.size:
            return None
        rows = near[:count]
        if basis is not None:
            verdict = _is_the_optimum(X, y, rows, basis, vertex.coef, quantile, tilt)
            if verdict is not False:
                return vertex.coef.copy() if verdict else None
        vertex = _solved(X, y, rows, quantile, vertex.coef, tilt)
        if vertex is None:
            return None
        basis = rows[vertex.basis]
    return None


def _solved(
    X: Floats, y: Floats, rows: Ints, quantile: float, start: Floats, tilt: Floats
) -> Vertex | None:
    columns, vertex = np.empty((X.shape[1], rows.size)), python_vertex(rows.size, X.shape[1])
    if not transpose(X.take(rows, axis=0), columns) > WELL_CONDITIONED:
        return None
    vertex.coef[:], vertex.tilt[:] = start, tilt
    status = _descend(columns, y[rows], quantile, vertex)
    return vertex if status == OPTIMAL and (vertex.basis != FREE).all() else None


@kernel
def _descend(columns: Floats, y: Floats, quantile: float, vertex: Vertex) -> int:
    problem = Problem(columns, y, np.ones(y.size), FIRST_ROW, y.size, quantile)
    refresh(problem, vertex, 1.0)
    return approach_and_solve(problem, vertex)


@step
def _split(
    X: Floats, y: Floats, coef: Floats, quantile: float, reach: float, near: Ints, tilt: Floats
) -> int:
    """List the rows within ``reach`` of the fit, and sum the others' scores into ``tilt``."""
    count = 0
    for j in range(coef.size):
        tilt[j] = 0.0
    for i in range(y.size):
        residual = y[i]
        for j in range(coef.size):
            residual -= X[i, j] * coef[j]
        within = abs(residual) <= reach
        near[count] = i
        count += within & (count + 1 < near.size)
        score = 0.0 if within else quantile - (residual < 0.0)
        for j in range(coef.size):
            tilt[j] += score * X[i, j]
    return count + (count + 1 == near.size)


def _is_the_optimum(
    X: Floats, y: Floats, rows: Ints, basis: Ints, coef: Floats, quantile: float, tilt: Floats
) -> bool | None:
    """Koenker (2005), Theorem 2.1. None if it is too close to tell."""
    others, basic = rows[~np.isin(rows, basis)], X[basis]
    band = X.take(others, axis=0)
    residual = y[others] - band @ coef
    size = np.abs(basic).max(axis=0) @ np.abs(coef)
    if others.size + basis.size != rows.size or np.abs(residual).min() <= CLEAR * size:
        return None
    edges = np.linalg.inv(basic)
    dual = -(tilt + (quantile - (residual < 0.0)) @ band) @ edges
    mass = np.abs(band).mean(axis=0) * y.size @ np.abs(edges)
    margin = np.minimum(quantile - dual, dual - quantile + 1.0) / mass
    return None if np.abs(margin).min() <= CLEAR else bool(margin.min() > 0.0)
