"""A few vectors times a matrix. BLAS spends half of such a product on repacking the matrix."""

from mcq.arrays import Floats
from mcq.kernels.jit import step


@step
def row_products(block: Floats, matrix: Floats, out: Floats) -> None:
    """``out = block @ matrix.T``, in tiles that stay in registers.

    An incomplete tile repeats its last row, so it is quickest if ``block`` has a multiple of 4.
    """
    n_vectors, n_rows = block.shape[0], matrix.shape[0]
    for i in range(0, n_rows, 2):
        below = min(i + 1, n_rows - 1)
        upper, lower = matrix[i], matrix[below]
        for a in range(0, n_vectors, 4):
            b, c, d = (
                min(a + 1, n_vectors - 1),
                min(a + 2, n_vectors - 1),
                min(a + 3, n_vectors - 1),
            )
            row_a, row_b, row_c, row_d = block[a], block[b], block[c], block[d]
            ua = ub = uc = ud = la = lb = lc = ld = 0.0
            for j in range(upper.size):
                ua, la = ua + upper[j] * row_a[j], la + lower[j] * row_a[j]
                ub, lb = ub + upper[j] * row_b[j], lb + lower[j] * row_b[j]
                uc, lc = uc + upper[j] * row_c[j], lc + lower[j] * row_c[j]
                ud, ld = ud + upper[j] * row_d[j], ld + lower[j] * row_d[j]
            out[a, i], out[b, i], out[c, i], out[d, i] = ua, ub, uc, ud
            out[a, below], out[b, below], out[c, below], out[d, below] = la, lb, lc, ld
