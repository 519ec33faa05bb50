import numpy as np
import pytest

from mcq.kernels.linalg.small_eigen import leading_pairs


@pytest.mark.parametrize(("size", "k"), [(1, 1), (2, 2), (7, 3), (30, 5)])
def test_leading_pairs_match_lapack(size, k):
    Z = np.random.default_rng(0).normal(size=(50, 40, size))
    matrices = Z.transpose(0, 2, 1) @ Z
    matrices[0] *= np.eye(size)
    vectors, values, done = leading_pairs(matrices, k)
    assert done.all()
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrices)[:, ::-1][:, :k], rtol=1e-12)
    np.testing.assert_allclose(vectors @ matrices, values[:, :, None] * vectors, atol=1e-10)
    np.testing.assert_allclose(vectors @ vectors.transpose(0, 2, 1) - np.eye(k), 0, atol=1e-10)


def test_tied_and_zero_eigenvalues_are_declined():
    assert not leading_pairs(np.array([np.eye(4), np.ones((4, 4)), np.zeros((4, 4))]), 2)[2].any()
