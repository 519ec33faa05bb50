"""NumPy's standard normals, draw for draw, without a branch on each one's sign.

That branch goes wrong half the time, and costs more than the rest of a draw. The ziggurat's tables
are private to Numba, so they are used only with the version that this was tested on.
"""

import numba
import numpy as np
from numpy.random import Generator

from mcq.arrays import Floats
from mcq.kernels.callees import KNOWN_VERSION
from mcq.kernels.jit import step

OWN_ZIGGURAT = KNOWN_VERSION and not numba.config.DISABLE_JIT
if OWN_ZIGGURAT:
    from numba.np.random import _constants as tables
    from numba.np.random.generator_core import next_uint64


def _plain(out: Floats, rng: Generator) -> None:
    for i in range(out.size):
        out[i] = rng.standard_normal()


def _ziggurat(out: Floats, rng: Generator) -> None:
    i, source = 0, rng.bit_generator
    while i < out.size:
        bits = np.int64(next_uint64(source))
        layer, size = bits & 255, (bits >> 9) & (2**52 - 1)
        x = size * tables.wi_double[layer]
        if size >= np.int64(tables.ki_double[layer]):
            if layer == 0:
                x, bits = _tail(rng), size
            elif not _under_curve(x, layer, rng.random()):
                continue
        out[i] = np.int64(np.float64(x).view(np.int64) | ((bits & 256) << 55)).view(np.float64)
        i += 1


@step
def _under_curve(x: float, layer: np.int64, uniform: float) -> bool:
    low, high = tables.fi_double[layer], tables.fi_double[layer - 1]
    return (high - low) * uniform + low < np.exp(-0.5 * x * x)


@step
def _tail(rng: Generator) -> float:
    while True:
        beyond = -tables.ziggurat_nor_inv_r * np.log1p(-rng.random())
        if -2.0 * np.log1p(-rng.random()) > beyond * beyond:
            return tables.ziggurat_nor_r + beyond


fill_normals = step(_ziggurat if OWN_ZIGGURAT else _plain)
