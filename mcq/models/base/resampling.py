"""Row numbers for bootstraps of time series."""

import numpy as np

from mcq.arrays import Ints
from mcq.errors import InputError
from mcq.models.base.checks import check_count


def block_indices(
    rng: np.random.Generator, n_rows: int, n_draws: int, block_length: int | None = None
) -> Ints:
    """(n_draws, n_rows): circular blocks of consecutive rows. Politis and Romano (1992).

    Blocks wrap around, so every row is equally likely. By default their length is the cube root
    of ``n_rows``, rounded; a length of 1 resamples rows independently.
    """
    if block_length is None:
        block_length = round(n_rows ** (1 / 3))
    length = check_count(block_length, "block_length")
    if length >= n_rows:
        raise InputError(
            f"block_length must be less than the {n_rows} rows, not {length}: "
            "every draw would hold the same rows."
        )
    firsts = rng.integers(n_rows, size=(check_count(n_draws, "n_draws"), -(-n_rows // length)))
    rows = (firsts[:, :, None] + np.arange(length)) % n_rows
    return rows.reshape(len(firsts), -1)[:, :n_rows]
