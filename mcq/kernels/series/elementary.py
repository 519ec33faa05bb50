"""The exponential and the logarithm in forms that vectorise, unlike the library's."""

import numpy as np

from mcq.kernels.jit import inline

TAYLOR = 1 / np.cumprod(np.r_[1.0, 1:12])[::-1]
ARCTANH = 2 / np.arange(19.0, 0.0, -2.0)
LOG_2, LOG2_E = float(np.log(2.0)), float(np.log2(np.e))
ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))


@inline
def exponential(x: float) -> float:
    """exp(x) to 1e-13 for |x| up to 700."""
    x = -700.0 if x < -700.0 else (700.0 if x > 700.0 else x)
    power = np.rint(x * LOG2_E)
    rest, even, odd = x - power * LOG_2, 0.0, 0.0
    for term in range(0, TAYLOR.size, 2):
        odd, even = odd * (rest * rest) + TAYLOR[term], even * (rest * rest) + TAYLOR[term + 1]
    return (even + rest * odd) * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)


@inline
def logarithm(x: float) -> float:
    """log(x) to rounding, for a finite x above 1e-307."""
    bits = np.float64(x).view(np.int64)
    power = (bits - ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)
    ratio, even, odd = (rest - 1.0) / (rest + 1.0), 0.0, 0.0
    square = ratio * ratio
    for term in range(0, ARCTANH.size, 2):
        odd = odd * (square * square) + ARCTANH[term]
        even = even * (square * square) + ARCTANH[term + 1]
    return np.float64(np.int32(power)) * LOG_2 + ratio * (even + square * odd)
