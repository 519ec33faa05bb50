"""Instructions for lanes that each work on a row of their own.

Row numbers are held as lanes of singles. The Python bodies say what the instructions do, and run
when the JIT is off.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from mcq.kernels.linalg.lanes import LANES, LanesType, Numbers, broadcast, instruction

_WORD = ir.IntType(32)
_WORDS, _SINGLES = ir.VectorType(_WORD, LANES), LanesType(types.float32)


def pick(matrix: Numbers, rows: Numbers) -> Numbers:
    """Each lane's entry in its own row of ``matrix`` (rows, LANES)."""
    return matrix[rows.astype(int), np.arange(LANES)]


def put(matrix: Numbers, rows: Numbers, lanes: Numbers) -> None:
    """The reverse of ``pick``."""
    matrix[rows.astype(int), np.arange(LANES)] = lanes


def tagged(lanes: Numbers, row: int, mask: int) -> Numbers:
    """Singles with ``row`` in their ``mask`` bits, so that a maximum tells its row."""
    return (lanes.astype(np.float32).view(np.int32) & ~int(mask) | int(row)).view(np.float32)


def tag_of(lanes: Numbers, mask: int) -> Numbers:
    return (lanes.astype(np.float32).view(np.int32) & int(mask)).astype(np.float32)


def ranked(a: Numbers, b: Numbers) -> tuple[Numbers, Numbers]:
    """The larger and the smaller, compared as integers, which is quicker. ``a`` is positive."""
    first, second = (each.astype(np.float32).view(np.int32) for each in (a, b))
    return np.maximum(first, second).view(np.float32), np.minimum(first, second).view(np.float32)


def row_start(context: Any, builder: Any, kind: Any, matrix: Any, row: Any) -> Any:
    """A pointer to a row of a contiguous ``matrix`` (rows, LANES)."""
    data = context.make_array(kind)(context, builder, matrix).data
    return builder.gep(data, [builder.mul(row, row.type(LANES))], inbounds=True)


def row_starts(context: Any, builder: Any, signature: Any, values: Any) -> Iterator[Any]:
    """For arguments that begin with a matrix and its rows."""
    rows, index = builder.fptosi(values[1], _WORDS), context.get_value_type(types.intp)
    for lane in range(LANES):
        row = builder.zext(builder.extract_element(rows, _WORD(lane)), index)
        yield row_start(context, builder, signature.args[0], values[0], row)


def _places(context: Any, builder: Any, *call: Any) -> Iterator[Any]:
    for lane, start in enumerate(row_starts(context, builder, *call)):
        yield _WORD(lane), builder.gep(start, [_WORD(lane)])


@instruction(pick, lambda a, rows: LanesType(a.dtype), types.Array, _SINGLES)
def _pick(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    lanes = context.get_value_type(signature.return_type)(ir.Undefined)
    for lane, pointer in _places(context, builder, signature, values):
        lanes = builder.insert_element(lanes, builder.load(pointer), lane)
    return lanes


@instruction(put, lambda a, rows, lanes: types.none, types.Array, _SINGLES, LanesType)
def _put(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    for lane, pointer in _places(context, builder, signature, values):
        builder.store(builder.extract_element(values[2], lane), pointer)
    return context.get_dummy_value()


@instruction(tagged, lambda a, row, mask: a, _SINGLES, types.Integer, types.Integer)
def _tagged(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row, mask = (broadcast(builder, builder.trunc(value, _WORD)) for value in values[1:])
    kept = builder.and_(builder.bitcast(values[0], _WORDS), builder.not_(mask))
    return builder.bitcast(builder.or_(kept, row), values[0].type)


@instruction(tag_of, lambda a, mask: a, _SINGLES, types.Integer)
def _tag_of(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    mask = broadcast(builder, builder.trunc(values[1], _WORD))
    return builder.sitofp(builder.and_(builder.bitcast(values[0], _WORDS), mask), values[0].type)


@instruction(ranked, lambda a, b: types.UniTuple(a, 2), _SINGLES, _SINGLES)
def _ranked(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    a, b = (builder.bitcast(value, _WORDS) for value in values)
    ahead = builder.icmp_signed(">", a, b)
    both = [
        builder.bitcast(builder.select(ahead, *two), values[0].type) for two in ((a, b), (b, a))
    ]
    return context.make_tuple(builder, signature.return_type, both)
