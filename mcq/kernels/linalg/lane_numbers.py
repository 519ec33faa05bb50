"""Lanes of doubles as array elements, so that scalar-looking code solves eight problems at once.

This adds to ``lanes`` the views, a number on the left, the comparisons and ``number[lane]``. The
Python bodies below say what the instructions do, and run when the JIT is off.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from mcq.arrays import Floats
from mcq.kernels.linalg.lanes import FAST, LANES, LanesType, broadcast

# These are types of the compiler's, for which Python has no truer name.
Lanes: TypeAlias = Any
LaneArray: TypeAlias = Any


def in_lanes(array: Floats) -> LaneArray:
    """A view of a contiguous array (..., LANES) as (...): one problem in each lane."""
    return _View(array)


def in_blocks(array: Floats) -> LaneArray:
    """A view of a contiguous array (..., m * LANES) as (..., m): long rows, in pieces."""
    return _View(array.reshape(*array.shape[:-1], -1, LANES))


def spread(number: float) -> Lanes:
    return _Number(np.full(LANES, float(number)))


def root(number: Lanes) -> Lanes:
    return np.sqrt(number)


def logarithm(number: Lanes) -> Lanes:
    return np.log(number)


def where(mask: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    return _Number(np.where(mask.values, np.asarray(yes), np.asarray(no)))


def any_lane(mask: Lanes) -> bool:
    return bool(mask.values.any())


class _Number(np.lib.mixins.NDArrayOperatorsMixin):
    """Like a float, it never changes in place; like compiled code, it never warns."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        return self.values

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **_: Any) -> "_Number":
        with np.errstate(all="ignore"):
            return _Number(function(*map(np.asarray, inputs)))

    def __getitem__(self, lane: int) -> float:
        return float(self.values[lane])

    def sum(self) -> float:
        return float(self.values.sum())


class _View:
    def __init__(self, array: Floats) -> None:
        self.array, self.shape = array, array.shape[:-1]

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, index: Any) -> "_View | _Number":
        part = self.array[index]
        return _View(part) if part.ndim > 1 else _Number(part.copy())

    def __setitem__(self, index: Any, number: _Number) -> None:
        self.array[index] = number.values


class _MaskType(types.Type):
    pass


@register_model(_MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _MaskType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1), LANES))


_LANES, _MASK = LanesType(types.float64), _MaskType("LaneMask")
_FLOATS = ir.VectorType(ir.DoubleType(), LANES)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number repeated in every lane."""
    return [
        value
        if kind in (_LANES, _MASK)
        else broadcast(builder, context.cast(builder, value, kind, types.float64))
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, values)

    return emit


def _any(builder: Any, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _view(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.return_type
    source = context.make_array(signature.args[0])(context, builder, values[0])
    *shape, length = cgutils.unpack_tuple(builder, source.shape)
    *strides, _ = cgutils.unpack_tuple(builder, source.strides)
    view, size = context.make_array(kind)(context, builder), length.type(8 * LANES)
    populate_array(
        view,
        data=builder.bitcast(source.data, view.data.type),
        shape=[*shape, builder.udiv(length, length.type(LANES))][: kind.ndim],
        strides=[*strides, size][: kind.ndim],
        itemsize=size,
        meminfo=source.meminfo,
    )
    return imputils.impl_ret_borrowed(context, builder, kind, view._getvalue())


def _view_type(array: Any, axes_lost: int) -> Any:
    fits = array.dtype == types.float64 and array.layout == "C"
    return types.Array(_LANES, array.ndim - axes_lost, "C", aligned=False) if fits else None


def _register(function: Any, result: Any, lower: Any, *signatures: tuple[Any, ...]) -> None:
    """``result`` maps the types of the arguments to the result's, or to None to decline them."""
    type_callable(function)(lambda _: result)
    for kinds in signatures:
        lower_builtin(function, *kinds)(lower)


def _unary(function: Any, emit: Callable[..., Any]) -> None:
    _register(function, lambda a: _LANES if a == _LANES else None, _lowered(emit), (LanesType,))


def _binary(function: Any, emit: Callable[..., Any], result: Any, *pairs: tuple[Any, Any]) -> None:
    _register(function, lambda a, b: result if _LANES in (a, b) else None, _lowered(emit), *pairs)


_LEFT, _RIGHT = (LanesType, types.Any), (types.Number, LanesType)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _emit = partial(getattr(ir.IRBuilder, _instruction), flags=FAST)
    _binary(getattr(operator, _name), _emit, _LANES, _RIGHT)
_binary(operator.imul, partial(ir.IRBuilder.fmul, flags=FAST), _LANES, _LEFT)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _binary(getattr(operator, _name), _comparison(_sign), _MASK, _LEFT, _RIGHT)
_unary(operator.neg, ir.IRBuilder.fneg)
_unary(abs, _llvm("fabs"))
_unary(root, _llvm("sqrt"))
_unary(logarithm, _llvm("log"))
_register(spread, lambda number: _LANES, _lowered(lambda builder, value: value), (types.Any,))
_register(where, lambda mask, yes, no: _LANES, _lowered(ir.IRBuilder.select), (types.Any,) * 3)
_register(any_lane, lambda mask: types.boolean, _lowered(_any), (_MaskType,))
_register(in_lanes, lambda array: _view_type(array, 1), _view, (types.Array,))
_register(in_blocks, lambda array: _view_type(array, 0), _view, (types.Array,))
_register(
    operator.getitem,
    lambda number, lane: types.float64 if number == _LANES else None,
    lambda context, builder, signature, values: builder.extract_element(*values),
    (LanesType, types.Integer),
)
