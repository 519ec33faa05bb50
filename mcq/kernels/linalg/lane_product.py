"""A matrix times a few vectors that lie side by side in lanes, at the processor's peak."""

from typing import Any

from numba import types
from numba.core import cgutils

from mcq.kernels.linalg.lanes import (
    FAST,
    LANES,
    LanesType,
    Numbers,
    address,
    broadcast,
    instruction,
    read,
    write,
)

# Rows times bits in a tile: eight registers of sums, enough to hide the latency of each.
TILE_BITS = 256


def multiply(out: Numbers, left: Numbers, right: Numbers) -> None:
    """``out = left @ right``, all of one precision; ``left`` alone may be transposed.

    The rows of ``out`` hold whole lanes, and those beyond the rows of ``left`` are left alone.
    """
    out[: len(left)] = left @ right[: left.shape[1]]


@instruction(multiply, lambda out, left, right: types.none, *[types.Array] * 3)
def _multiply(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (out_kind, left_kind, right_kind), (out, left, right) = signature.args, values

    def shape(kind: Any, matrix: Any) -> Any:
        return cgutils.unpack_tuple(
            builder, context.make_array(kind)(context, builder, matrix).shape
        )

    def steps(stop: Any, stride: int) -> Any:
        return cgutils.for_range_slice(builder, stop.type(0), stop, stop.type(stride))

    (n_rows, depth), width = shape(left_kind, left), shape(out_kind, out)[1]
    height, last = TILE_BITS // out_kind.dtype.bitwidth, builder.sub(n_rows, n_rows.type(1))
    vector = context.get_value_type(LanesType(out_kind.dtype))
    sums = [cgutils.alloca_once(builder, vector) for _ in range(height)]
    with steps(n_rows, height) as (top, _), steps(width, LANES) as (column, _):
        # An incomplete tile repeats its last row.
        rows = [builder.add(top, top.type(offset)) for offset in range(height)]
        rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]
        for total in sums:
            builder.store(vector(None), total)
        with steps(depth, 1) as (j, _):
            lanes = read(context, builder, right_kind, right, j, column)
            for row, total in zip(rows, sums, strict=True):
                entry = builder.load(address(context, builder, left_kind, left, row, j))
                term = builder.fmul(broadcast(builder, entry), lanes, flags=FAST)
                builder.store(builder.fadd(builder.load(total), term, flags=FAST), total)
        for row, total in zip(rows, sums, strict=True):
            write(context, builder, out_kind, builder.load(total), out, row, column)
    return context.get_dummy_value()
