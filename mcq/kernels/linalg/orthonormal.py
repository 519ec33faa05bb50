"""An orthonormal basis for a few long vectors."""

import numpy as np

from mcq.arrays import Floats
from mcq.kernels.jit import step
from mcq.kernels.linalg.dense import dot


@step
def orthonormalise(block: Floats, least_share: float) -> bool:
    """Gram-Schmidt on the rows, repeated where a row mostly cancels.

    False if no more than ``least_share`` of a row's sum of squares is left.
    """
    for j in range(block.shape[0]):
        row = block[j]
        before, after = np.inf, dot(row, row)
        least = least_share * after
        while after < 0.01 * before:
            for earlier in range(j):
                overlap = dot(row, block[earlier])
                for i in range(row.size):
                    row[i] -= overlap * block[earlier, i]
            before, after = after, dot(row, row)
        if not least < after < np.inf:
            return False
        unit = 1.0 / np.sqrt(after)
        for i in range(row.size):
            row[i] *= unit
    return True
