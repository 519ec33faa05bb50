"""A vector of WIDTH numbers in each lane, held as a tuple of lanes, so that its loops unroll.

Matrices are contiguous, and (rows, LANES). The Python bodies say what the instructions do, and
run when the JIT is off.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from mcq.kernels.bundle.lane_rows import row_start, row_starts
from mcq.kernels.jit import inline
from mcq.kernels.linalg.lanes import FAST, LANES, LanesType, Numbers, broadcast, instruction

WIDTH, HALF = LANES, LANES // 2
_ORDER = ir.VectorType(ir.IntType(32), LANES)


def vector_at(matrix: Numbers, first: int) -> Numbers:
    """The WIDTH rows from ``first``."""
    return matrix[first : first + WIDTH].copy()


def set_vector(matrix: Numbers, first: int, vector: Numbers) -> None:
    matrix[first : first + WIDTH] = vector


def shared_row(matrix: Numbers, row: int) -> Numbers:
    """The same row in every lane."""
    return np.tile(matrix[row, :, None], LANES)


def own_rows(matrix: Numbers, rows: Numbers) -> Numbers:
    return matrix[rows.astype(int)].T


def inner(a: Numbers, b: Numbers) -> Numbers:
    """In the precision of ``a``."""
    return (a * b).sum(axis=0)


def plus(a: Numbers, multiple: Numbers, b: Numbers) -> Numbers:
    """In the precision of ``a``. A shorter ``b`` leaves the rest of ``a`` as it is."""
    return np.concatenate([a[: len(b)] + multiple * b, a[len(b) :]])


def times(a: Numbers, multiple: Numbers) -> Numbers:
    return a * multiple


@inline
def row_times(matrix: Numbers, row: int, vector: Numbers, p: int) -> Numbers:
    """A row of p numbers times each lane's vector. A narrow row takes half the work."""
    if p <= HALF:
        return inner(shared_row(matrix, row)[:HALF], vector[:HALF])
    return inner(shared_row(matrix, row), vector)


@inline
def plus_row(vector: Numbers, multiple: Numbers, matrix: Numbers, row: int, p: int) -> Numbers:
    if p <= HALF:
        return plus(vector, multiple, shared_row(matrix, row)[:HALF])
    return plus(vector, multiple, shared_row(matrix, row))


def _vector_type(matrix: Any, _: Any) -> Any:
    return types.UniTuple(LanesType(matrix.dtype), WIDTH) if matrix.layout == "C" else None


def _as_lanes(builder: Any, pointer: Any, offset: int = 0) -> Any:
    lanes = builder.bitcast(pointer, ir.VectorType(pointer.type.pointee, LANES).as_pointer())
    return builder.gep(lanes, [ir.IntType(32)(offset)])


def _pairs(builder: Any, a: Any, b: Any) -> Any:
    for x, y in zip(*(cgutils.unpack_tuple(builder, each) for each in (a, b)), strict=False):
        yield x, y if y.type == x.type else builder.fpext(y, x.type)


@instruction(vector_at, _vector_type, types.Array, types.Integer)
def _vector_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start = row_start(context, builder, signature.args[0], *values)
    rows = [builder.load(_as_lanes(builder, start, j), align=1) for j in range(WIDTH)]
    return cgutils.pack_array(builder, rows)


@instruction(set_vector, lambda a, i, v: types.none, types.Array, types.Integer, types.UniTuple)
def _set_vector(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start = row_start(context, builder, signature.args[0], *values[:2])
    for j, lanes in enumerate(cgutils.unpack_tuple(builder, values[2])):
        builder.store(lanes, _as_lanes(builder, start, j), align=1)
    return context.get_dummy_value()


@instruction(shared_row, _vector_type, types.Array, types.Integer)
def _shared_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start = row_start(context, builder, signature.args[0], *values)
    row = (builder.load(builder.gep(start, [ir.IntType(32)(j)])) for j in range(WIDTH))
    return cgutils.pack_array(builder, [broadcast(builder, number) for number in row])


@instruction(own_rows, _vector_type, types.Array, LanesType)
def _own_rows(context: Any, builder: Any, *call: Any) -> Any:
    starts = row_starts(context, builder, *call)
    rows = [builder.load(_as_lanes(builder, start), align=1) for start in starts]
    # Transpose, by swapping the blocks off the diagonal at each size.
    for size in (1, 2, 4):
        low = [j - size + LANES if j & size else j for j in range(LANES)]
        high = [j + LANES if j & size else j + size for j in range(LANES)]
        rows = [
            builder.shuffle_vector(
                rows[i & ~size], rows[i | size], _ORDER(high if i & size else low)
            )
            for i in range(LANES)
        ]
    return cgutils.pack_array(builder, rows)


@instruction(inner, lambda a, b: a.dtype, types.UniTuple, types.UniTuple)
def _inner(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    even, odd, *terms = (builder.fmul(*pair, flags=FAST) for pair in _pairs(builder, *values))
    # Two chains halve the wait for the sum.
    for term in terms:
        even, odd = odd, builder.fadd(even, term, flags=FAST)
    return builder.fadd(even, odd, flags=FAST)


@instruction(plus, lambda a, multiple, b: a, types.UniTuple, LanesType, types.UniTuple)
def _plus(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    a, multiple, b = values
    sums = [
        builder.fadd(x, builder.fmul(multiple, y, flags=FAST), flags=FAST)
        for x, y in _pairs(builder, a, b)
    ]
    return cgutils.pack_array(builder, sums + cgutils.unpack_tuple(builder, a)[len(sums) :])


@instruction(times, lambda a, multiple: a, types.UniTuple, LanesType)
def _times(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    parts = cgutils.unpack_tuple(builder, values[0])
    return cgutils.pack_array(builder, [builder.fmul(x, values[1], flags=FAST) for x in parts])
