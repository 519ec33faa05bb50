"""Products of a few long rows, at a cost that follows their number, near the processor's peak.

The arrays of a product are contiguous and of one precision, and long rows hold whole lanes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from mcq.kernels.jit import step
from mcq.kernels.linalg.lanes import FAST, Numbers, address, instruction

REGISTER_BITS = 256
# A tile holds two rows of so many sums: enough to hide their latency. A third row would spill.
WIDTH = 4


@step
def combine_rows(out: Numbers, weights: Numbers, rows: Numbers) -> None:
    """``out = weights @ rows``, from as much of ``weights`` as that needs."""
    _combine(out, weights, rows)


@step
def dot_rows(out: Numbers, left: Numbers, right: Numbers) -> None:
    """Put ``left @ right.T`` in the top left corner of ``out``."""
    _dot(out, left, right)


def _combine(out: Numbers, weights: Numbers, rows: Numbers) -> None:
    out[:] = weights[: len(out), : len(rows)] @ rows


def _dot(out: Numbers, left: Numbers, right: Numbers) -> None:
    out[: len(left), : len(right)] = left @ right.T


class _Tiles:
    """Writes the loops over three matrices, of which the first is the result."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.matrices = list(zip(signature.args, values, strict=True))
        number = signature.args[0].dtype
        self.size = REGISTER_BITS // number.bitwidth
        self.vector = ir.VectorType(context.get_value_type(number), self.size)
        self.shapes = [
            cgutils.unpack_tuple(builder, context.make_array(kind)(context, builder, value).shape)
            for kind, value in self.matrices
        ]
        # One copy serves every caller, which keeps compiling short.
        builder.function.attributes.discard("alwaysinline")
        builder.function.attributes.add("noinline")

    @contextmanager
    def steps(self, start: Any, stop: Any, stride: int) -> Iterator[Any]:
        start = stop.type(start) if isinstance(start, int) else start
        with cgutils.for_range_slice(self.builder, start, stop, stop.type(stride)) as (index, _):
            yield index

    def bands(self, n_rows: Any) -> Iterator[list[Any]]:
        """A loop over the pairs of rows, then one for an odd row."""
        even = self.builder.and_(n_rows, n_rows.type(-2))
        for height, start, stop in ((2, 0, even), (1, even, n_rows)):
            with self.steps(start, stop, height) as top:
                yield [self.builder.add(top, top.type(i)) for i in range(height)]

    def places(self, first: Any, count: int, stop: Any, stride: int = 1) -> list[Any]:
        """An incomplete tile repeats its last place."""
        builder, last = self.builder, self.builder.sub(stop, stop.type(stride))
        places = [builder.add(first, first.type(i * stride)) for i in range(count)]
        return [builder.select(builder.icmp_signed("<", at, last), at, last) for at in places]

    def entry(self, matrix: int, i: Any, j: Any) -> Any:
        return address(self.context, self.builder, *self.matrices[matrix], i, j)

    def register(self, matrix: int, i: Any, j: Any) -> Any:
        return self.builder.bitcast(self.entry(matrix, i, j), self.vector.as_pointer())

    def read(self, matrix: int, i: Any, j: Any) -> Any:
        return self.builder.load(self.register(matrix, i, j), align=1, typ=self.vector)

    def repeated(self, matrix: int, i: Any, j: Any) -> Any:
        number = self.builder.load(self.entry(matrix, i, j))
        first = self.builder.insert_element(self.vector(None), number, ir.IntType(32)(0))
        return self.shuffled(first, first, [0] * self.size)

    def shuffled(self, a: Any, b: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(order))(order))

    def totals(self, vectors: list[Any]) -> Any:
        """The totals of four registers, in the first lanes of one."""

        def folded(a: Any, b: Any, order: list[int], offset: int) -> Any:
            partners = [lane + offset for lane in order]
            return self.builder.fadd(self.shuffled(a, b, order), self.shuffled(a, b, partners))

        if self.size == 4:
            a, b = (
                folded(pair[0], pair[1], [0, 4, 2, 6], 1) for pair in (vectors[:2], vectors[2:])
            )
            return folded(a, b, [0, 1, 4, 5], 2)
        pairs = [0, 2, 8, 10, 4, 6, 12, 14]
        a, b = (folded(pair[0], pair[1], pairs, 1) for pair in (vectors[:2], vectors[2:]))
        both = folded(a, b, pairs, 1)
        return folded(both, both, [0, 1, 2, 3], 4)

    def zeros(self, rows: list[Any], columns: list[Any]) -> dict[tuple[Any, Any], Any]:
        sums = {
            (i, j): cgutils.alloca_once(self.builder, self.vector) for i in rows for j in columns
        }
        for total in sums.values():
            self.builder.store(self.vector(None), total)
        return sums

    def add_products(self, sums: dict[Any, Any], left: dict[Any, Any], right: Any) -> None:
        for (i, j), total in sums.items():
            term = self.builder.fmul(left[i], right[j], flags=FAST)
            self.builder.store(self.builder.fadd(self.builder.load(total), term, flags=FAST), total)


@instruction(_combine, lambda out, weights, rows: types.none, *[types.Array] * 3)
def _lower_combine(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    tiles = _Tiles(context, builder, signature, values)
    (n_rows, length), depth = tiles.shapes[0], tiles.shapes[2][0]
    for rows in tiles.bands(n_rows):
        with tiles.steps(0, length, WIDTH * tiles.size) as first:
            columns = tiles.places(first, WIDTH, length, tiles.size)
            sums = tiles.zeros(rows, columns)
            with tiles.steps(0, depth, 1) as m:
                weights = {i: tiles.repeated(1, i, m) for i in rows}
                tiles.add_products(sums, weights, {j: tiles.read(2, m, j) for j in columns})
            for place, total in sums.items():
                builder.store(builder.load(total), tiles.register(0, *place), align=1)
    return context.get_dummy_value()


@instruction(_dot, lambda out, left, right: types.none, *[types.Array] * 3)
def _lower_dot(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    tiles = _Tiles(context, builder, signature, values)
    (n_rows, length), n_columns = tiles.shapes[1], tiles.shapes[2][0]
    # ``right`` may be large, so it is read once, in order.
    with tiles.steps(0, n_columns, WIDTH) as first:
        columns = tiles.places(first, WIDTH, n_columns)
        for rows in tiles.bands(n_rows):
            sums = tiles.zeros(rows, columns)
            with tiles.steps(0, length, tiles.size) as m:
                left = {i: tiles.read(1, i, m) for i in rows}
                tiles.add_products(sums, left, {j: tiles.read(2, j, m) for j in columns})
            for i in rows:
                totals = tiles.totals([builder.load(sums[i, j]) for j in columns])
                for lane, j in enumerate(columns):
                    total = builder.extract_element(totals, ir.IntType(32)(lane))
                    builder.store(total, tiles.entry(0, i, j))
    return context.get_dummy_value()
