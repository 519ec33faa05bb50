import numpy as np
import pytest

from mcq.kernels.linalg.row_products import combine_rows, dot_rows


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_products_equal_numpy_s_at_every_edge_of_a_tile(dtype):
    rng = np.random.default_rng(0)
    for _ in range(60):
        few, many, length = rng.integers(1, 8), rng.integers(1, 14), 8 * rng.integers(1, 10)
        left, right, weights = (
            rng.integers(-9, 10, shape).astype(dtype)
            for shape in ((few, length), (many, length), (few + 1, many + 2))
        )
        out = np.full((few + 1, many + 2), np.nan, dtype)
        dot_rows(out, left, right)
        np.testing.assert_array_equal(out[:few, :many], left @ right.T)
        assert np.isnan(out[few:]).all() and np.isnan(out[:, many:]).all()
        combine_rows(left, weights, right)
        np.testing.assert_array_equal(left, weights[:few, :many] @ right)
