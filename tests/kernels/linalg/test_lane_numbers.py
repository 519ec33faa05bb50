import numpy as np

from mcq.kernels.jit import kernel
from mcq.kernels.linalg.lane_numbers import (
    any_lane,
    in_blocks,
    in_lanes,
    logarithm,
    root,
    spread,
    where,
)
from mcq.kernels.linalg.lanes import LANES
from mcq.kernels.linalg.lanes import total as added


def formula(values, out):
    rows, found = in_lanes(values), in_blocks(out)
    a, b = rows[0], rows[1]
    total = kept = spread(2)
    total += where(a < b, root(abs(a)), -b / 3.0)
    found[0], found[1] = total * kept, 1 - logarithm(a * a)
    return any_lane(a >= 9.0), any_lane(a == a[3]), added(kept)


def test_lanes_compute_what_numpy_does_compiled_or_not():
    a, b = values = np.random.default_rng(0).standard_normal((2, LANES))
    expected = np.r_[2 * (2 + np.where(a < b, np.sqrt(abs(a)), -b / 3)), 1 - np.log(a * a)]
    for function in (formula, kernel(formula)):
        out = np.empty(2 * LANES)
        assert function(values, out) == (False, True, 2 * LANES)
        np.testing.assert_allclose(out, expected, rtol=1e-14)
