"""Eight numbers in vector registers, for loops that the compiler vectorises badly or not at all.

Lanes add, subtract, multiply and divide, with each other or with a number on the right. With the
JIT off they are NumPy arrays, and the bodies below say what the instructions do.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 8
Numbers = NDArray[Any]
FAST = ("contract", "nsz")
_WORDS = ir.VectorType(ir.IntType(64), LANES)


def aligned(shape: tuple[int, ...], dtype: type) -> Numbers:
    """An empty array whose lanes do not straddle cache lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def load(matrix: Numbers, i: int, j: int) -> Numbers:
    """From a matrix whose rows are contiguous."""
    return matrix[i, j : j + LANES].copy()


def store(matrix: Numbers, i: int, j: int, lanes: Numbers) -> None:
    matrix[i, j : j + LANES] = lanes


def spread(number: Any) -> Numbers:
    return np.full(LANES, number)


def doubles(lanes: Numbers) -> Numbers:
    return lanes.astype(np.float64)


def larger(a: Numbers, b: Numbers) -> Numbers:
    return np.where(a > b, a, b)


def largest(lanes: Numbers) -> Any:
    return lanes.max()


def total(lanes: Numbers) -> Any:
    return lanes.sum()


def magnitude(lanes: Numbers) -> Numbers:
    return np.abs(lanes)


def where_above(a: Numbers, b: Numbers, then: Numbers, otherwise: Numbers) -> Numbers:
    return np.where(a > b, then, otherwise)


def bits_above(a: Numbers, b: Numbers) -> int:
    """Bit i is set if ``a[i] > b[i]``."""
    return int((a > b) @ (1 << np.arange(LANES)))


def lowest_bit(bits: int) -> int:
    return int(bits & -bits).bit_length() - 1


def numbered(lanes: Numbers, first: int, mask: int) -> Numbers:
    """Doubles whose ``mask`` bits count up from ``first``, so that a maximum tells its place."""
    return ((lanes.view(np.int64) & ~mask) | ((first + np.arange(LANES)) & mask)).view(np.float64)


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, LANES))


def broadcast(builder: Any, number: Any) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def address(context: Any, builder: Any, kind: Any, matrix: Any, i: Any, j: Any) -> Any:
    """A pointer to ``matrix[i, j]``."""
    array = context.make_array(kind)(context, builder, matrix)
    return cgutils.get_item_pointer(context, builder, kind, array, [i, j])


def read(context: Any, builder: Any, kind: Any, *place: Any) -> Any:
    vector = context.get_value_type(LanesType(kind.dtype))
    pointer = builder.bitcast(address(context, builder, kind, *place), vector.as_pointer())
    return builder.load(pointer, align=1, typ=vector)


def write(context: Any, builder: Any, kind: Any, lanes: Any, *place: Any) -> None:
    pointer = builder.bitcast(address(context, builder, kind, *place), lanes.type.as_pointer())
    builder.store(lanes, pointer, align=1)


def instruction(function: Any, result: Callable[..., Any], *kinds: Any) -> Callable[[Any], Any]:
    """Register the code for ``function`` on these kinds; ``result`` gives the type it returns."""
    type_callable(function)(lambda _: result)
    return lower_builtin(function, *kinds)  # type: ignore[no-any-return]


def _converted(context: Any, builder: Any, value: Any, kind: Any, dtype: Any) -> Any:
    if not isinstance(kind, LanesType):
        return broadcast(builder, context.cast(builder, value, kind, dtype))
    change = builder.fpext if dtype.bitwidth > kind.dtype.bitwidth else builder.fptrunc
    return value if kind.dtype == dtype else change(value, context.get_value_type(LanesType(dtype)))


@instruction(load, lambda a, i, j: LanesType(a.dtype), types.Array, types.Integer, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return read(context, builder, signature.args[0], *values)


@instruction(store, lambda a, i, j, v: types.none, types.Array, *[types.Integer] * 2, LanesType)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix, kind = signature.args[0], signature.args[3]
    lanes = _converted(context, builder, values[3], kind, matrix.dtype)
    write(context, builder, matrix, lanes, *values[:3])
    return context.get_dummy_value()


@instruction(spread, lambda number: LanesType(number), types.Float)
@instruction(doubles, lambda lanes: LanesType(types.float64), LanesType)
def _convert(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _converted(context, builder, values[0], signature.args[0], signature.return_type.dtype)


@instruction(larger, lambda a, b: a, LanesType, LanesType)
def _larger(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", *values), *values)


@instruction(where_above, lambda a, b, then, otherwise: then, *[LanesType] * 4)
def _where_above(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", *values[:2]), *values[2:])


@instruction(bits_above, lambda a, b: types.int64, LanesType, LanesType)
def _bits_above(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(LANES))
    return builder.zext(bits, _WORDS.element)


@instruction(lowest_bit, lambda bits: types.int64, types.int64)
def _lowest_bit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.cttz(values[0], cgutils.false_bit)


@instruction(magnitude, lambda lanes: lanes, LanesType(types.float64))
def _magnitude(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    bits = builder.and_(builder.bitcast(values[0], _WORDS), _WORDS([2**63 - 1] * LANES))
    return builder.bitcast(bits, values[0].type)


@instruction(numbered, lambda a, first, mask: a, LanesType(types.float64), *[types.Integer] * 2)
def _numbered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first, mask = (broadcast(builder, value) for value in values[1:])
    numbers = builder.and_(builder.add(first, _WORDS(list(range(LANES)))), mask)
    kept = builder.and_(builder.bitcast(values[0], _WORDS), builder.not_(mask))
    return builder.bitcast(builder.or_(kept, numbers), values[0].type)


def _folded(builder: Any, lanes: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Combine the halves, then the halves of that, down to one number."""
    for half in (4, 2, 1):
        order = ir.VectorType(ir.IntType(32), half)
        parts = (order(list(range(first, first + half))) for first in (0, half))
        lanes = combine(*(builder.shuffle_vector(lanes, lanes, part) for part in parts))
    return builder.extract_element(lanes, ir.IntType(32)(0))


@instruction(largest, lambda lanes: lanes.dtype, LanesType)
def _largest(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _folded(builder, values[0], lambda *pair: _larger(context, builder, signature, pair))


@instruction(total, lambda lanes: lanes.dtype, LanesType)
def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _folded(builder, values[0], builder.fadd)


def _arithmetic(name: str, *operators: Any) -> None:
    """The result has the precision of the lanes on the left."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = signature.args
        other = _converted(context, builder, values[1], right, left.dtype)
        return getattr(builder, name)(values[0], other, flags=FAST)

    for each in operators:
        instruction(
            each, lambda a, b: a if isinstance(a, LanesType) else None, LanesType, types.Any
        )(lower)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul)
_arithmetic("fdiv", operator.truediv)
