import numpy as np
import pytest

from mcq.kernels import jit
from mcq.kernels.linalg import lanes
from mcq.kernels.linalg.lane_product import multiply
from mcq.kernels.linalg.lanes import load, store


def every_operation(a, out):
    x, y = load(a, 0, 1), load(a, 1, 2)
    store(out, 0, 0, (x + y * 2.0 - x / y) / 3)
    store(
        out, 1, 0, lanes.where_above(x, y, lanes.magnitude(x), lanes.larger(y, lanes.spread(0.5)))
    )
    store(out, 2, 0, lanes.numbered(x, 1020, 1023))
    bits = lanes.bits_above(x, y)
    return bits, lanes.lowest_bit(bits), lanes.largest(x), lanes.total(y)


def products(out, back, left, right):
    multiply(out, left, right)
    multiply(back, left.T, out)


@pytest.fixture(autouse=True)
def no_cache(monkeypatch):
    monkeypatch.setattr(jit, "_cache_for", lambda _: None)


def test_the_instructions_do_what_numpy_does():
    a, found, expected = np.random.default_rng(0).normal(size=(2, 10)), *np.zeros((2, 3, 8))
    assert jit.step(every_operation)(a, found) == pytest.approx(every_operation(a, expected))
    np.testing.assert_allclose(found[0], expected[0], rtol=1e-14)
    np.testing.assert_array_equal(found[1:], expected[1:])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_products_of_any_height_stay_inside_their_output(dtype):
    rng, compiled = np.random.default_rng(1), jit.step(products)
    for rows, depth, width in [(2, 2, 8), (7, 13, 16), (8, 3, 8), (21, 40, 24)]:
        left, right = (rng.normal(size=s).astype(dtype) for s in [(rows, depth), (depth, width)])
        out, back = np.full((rows + 9, width), 7, dtype), np.empty((depth, width), dtype)
        compiled(out, back, left, right)
        close = {"atol": 2000 * np.finfo(dtype).eps}
        np.testing.assert_allclose(out[:rows], left @ right, **close)
        np.testing.assert_allclose(back, left.T @ (left @ right), **close)
        assert (out[rows:] == 7).all()
