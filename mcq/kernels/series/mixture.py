"""Kim, Shephard and Chib's (1998) seven normals, which approximate the log of a chi-squared(1)."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mcq.arrays import Floats
from mcq.kernels.jit import inline, step
from mcq.kernels.series.elementary import LOG2_E, exponential

SHARES = np.array([0.00730, 0.10556, 0.00002, 0.04395, 0.34001, 0.24566, 0.25750])
MEANS = np.array([-10.12999, -3.97281, -8.56686, 2.77786, 0.61942, 1.79518, -1.08819]) - 1.2704
PRECISIONS = 1 / np.array([5.79596, 2.61369, 5.17950, 0.16735, 0.64009, 0.34023, 1.26261])
HEIGHTS = SHARES * np.sqrt(PRECISIONS)

single = np.float32
# A density is 2 ** (peak - rate * (gap - mean) ** 2).
_MEANS, _PEAKS, _RATES = np.array([MEANS, np.log2(HEIGHTS), PRECISIONS * LOG2_E / 2], single)
# 2 ** x on [-0.5, 0.5], to 4e-6.
_POWERS = np.array([0.009666368, 0.05592198, 0.2402235, 0.6931210, 1.0], single)
# Single precision decides only further than this from a boundary, and for gaps this near to -10.
DOUBT, REACH = single(1e-4), single(18.0)


@step
def draw_components(
    logs: Floats, h: Floats, rough: NDArray[single], precisions: Floats, rng: Generator
) -> None:
    """Pick each period's normal: take its mean off ``logs``, and set its precision."""
    gaps, uniforms, picks = rough[0], rough[1], rough[2].view(np.uint32)
    for t in range(logs.size):
        precisions[t] = rng.random()
    # Singles come first, as a loop that sees doubles takes four periods at a time, not eight.
    for t in range(logs.size):
        gaps[t], uniforms[t] = logs[t] - h[t], precisions[t]
    for t in range(logs.size):
        picks[t] = rough_component(gaps[t], uniforms[t])
    for t in range(logs.size):
        c = picks[t]
        if c == SHARES.size:
            c = np.uint32(component(logs[t] - h[t], precisions[t]))
        logs[t], precisions[t] = logs[t] - MEANS[c], PRECISIONS[c]


@step
def component(gap: float, uniform: float) -> int:
    """The inverse at ``uniform`` of the components' distribution, given the value ``gap``."""
    left = 0.0
    for c in range(SHARES.size):
        left += uniform * _density(gap, c)
    for c in range(SHARES.size - 1):
        left -= _density(gap, c)
        if not left > 0.0:
            return c
    return SHARES.size - 1


@inline
def rough_component(gap: single, uniform: single) -> np.int32:
    """``component``, or 7 if single precision leaves a doubt. It vectorises."""
    a = _rough_density(gap, 0)
    b = a + _rough_density(gap, 1)
    c = b + _rough_density(gap, 2)
    d = c + _rough_density(gap, 3)
    e = d + _rough_density(gap, 4)
    f = e + _rough_density(gap, 5)
    total = f + _rough_density(gap, 6)
    low = _count_below((uniform - DOUBT) * total, a, b, c, d, e, f)
    high = _count_below((uniform + DOUBT) * total, a, b, c, d, e, f)
    sure = (low == high) & (abs(gap + single(10.0)) < REACH)
    return np.int32(low if sure else single(SHARES.size))


@inline
def _count_below(
    x: single, a: single, b: single, c: single, d: single, e: single, f: single
) -> single:
    return (
        single(a < x)
        + single(b < x)
        + single(c < x)
        + single(d < x)
        + single(e < x)
        + single(f < x)
    )


@inline
def _density(gap: float, c: int) -> float:
    return HEIGHTS[c] * exponential(-PRECISIONS[c] / 2 * (gap - MEANS[c]) ** 2)


@inline
def _rough_density(gap: single, c: int) -> single:
    x = _PEAKS[c] - _RATES[c] * (gap - _MEANS[c]) * (gap - _MEANS[c])
    x = x if x > single(-100.0) else single(-100.0)
    power = np.rint(x)
    rest = x - power
    value = (_POWERS[0] * rest + _POWERS[1]) * rest + _POWERS[2]
    value = (value * rest + _POWERS[3]) * rest + _POWERS[4]
    return value * np.int32((np.int32(power) + 127) << 23).view(single)
