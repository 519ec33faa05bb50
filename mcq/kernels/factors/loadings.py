"""One more orthonormal vector of loadings, in every window at once."""

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.kernels.jit import step
from mcq.kernels.linalg.dense import dot, fill

# Loadings count as new if this share of their length lies outside the span of the earlier ones.
NEW_DIRECTION = 1e-7


@step
def extend_bases(
    loadings: Floats, varies: Bools, constant: bool, k: int, bases: Floats, used: Bools
) -> None:
    """Set ``bases[k]`` and ``used[:, k]`` from ``loadings`` (windows, N).

    Each vector loses its mean over the series that vary, if ``constant``, and its projection on
    ``bases[:k, w]``. If nothing is left, it is zero and not used.
    """
    for w in range(len(loadings)):
        given, new, total, count = loadings[w], bases[k, w], 0.0, 0
        for i in range(new.size):
            total, count = total + given[i], count + varies[w, i]
        mean = total / count if constant else 0.0
        for i in range(new.size):
            new[i] = given[i] - mean * varies[w, i]
        whole, length = dot(given, given), 0.0
        # Where most of the vector cancels, a second round removes what rounding left of the first.
        for _ in range(2):
            for j in range(k):
                earlier = bases[j, w]
                overlap = dot(new, earlier)
                for i in range(new.size):
                    new[i] -= overlap * earlier[i]
            length = np.sqrt(dot(new, new))
            if length * length > 0.01 * whole:
                break
        used[w, k] = length > NEW_DIRECTION * np.sqrt(whole)
        if used[w, k]:
            unit = 1.0 / length
            for i in range(new.size):
                new[i] *= unit
        else:
            fill(new, 0.0)
