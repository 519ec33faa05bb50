"""The model confidence set of Hansen, Lunde and Nason (2011)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mcq.arrays import Floats, Matrix, Seed, Vector
from mcq.errors import InputError
from mcq.evaluation.accuracy import ROUNDING
from mcq.evaluation.overlap import batches, too_short
from mcq.evaluation.pairing import check_same_index
from mcq.models.base import checks
from mcq.models.regression.long_run import cosine_count, cosine_terms, is_autocorrelated


def model_confidence_set(
    losses: Matrix | Mapping[str, Vector],
    level: float = 0.9,
    *,
    horizon: int = 1,
    block_length: int | None = None,
    n_draws: int = 4999,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """The methods that cannot be told from the best: a set that holds it with chance ``level``.

    ``losses`` has a row a date and a column a method. The result has a row a method, with its
    mean ``loss``, its ``pvalue`` and whether it is ``included``. The method that loses a pair by
    the largest t statistic leaves, until one is left; a p-value is the largest up to its turn.

    By default the t statistics are ``diebold_mariano``'s with the cosine variance, and the null
    comes from random rotations of the mean and the cosine terms, which are exchangeable when the
    methods are equally good. Naming ``block_length`` gives the paper's stationary bootstrap with
    that mean length, which drops good methods too often when losses overlap.
    """
    level, horizon = checks.check_level(level), checks.check_count(horizon, "horizon")
    n_draws, rng = checks.check_count(n_draws, "n_draws", 19), checks.as_generator(random_state)
    if isinstance(losses, Mapping):
        check_same_index(**{str(name): loss for name, loss in losses.items()})
        checks.check_same_rows(**{str(name): loss for name, loss in losses.items()})
        losses = pd.DataFrame(dict(losses))
    table = checks.as_matrix(losses, "losses")
    n, count = table.shape
    names = pd.Index(getattr(losses, "columns", range(count)))
    if count < 2 or n <= horizon:
        raise InputError(
            f"losses needs a column for each of at least 2 methods and more than {horizon} rows, "
            f"but its shape is {table.shape}."
        )
    if names.has_duplicates:
        raise InputError(f"losses has two methods named {names[names.duplicated()][0]!r}.")
    first, second = np.triu_indices(count, 1)
    gaps = table[:, first] - table[:, second]
    sizes = np.abs(table).mean(axis=0)
    gaps[:, np.abs(gaps).max(axis=0) <= ROUNDING * np.maximum(sizes[first], sizes[second])] = 0.0
    if block_length is None:
        observed, null = _rotations(gaps, horizon, n_draws, rng)
    else:
        observed, null = _bootstrap(gaps, block_length, n_draws, rng)
    if too_short(n, horizon):
        pvalues = np.full(count, np.nan)
    else:
        pvalues = _eliminate(observed, np.abs(null), count)
    dropped = pvalues <= 1 - level + ROUNDING
    columns = {"loss": table.mean(axis=0), "pvalue": pvalues, "included": ~dropped}
    return pd.DataFrame(columns, names if names.nlevels > 1 else names.rename("method"))


def _rotations(
    gaps: Floats, horizon: int, n_draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each pair's mean as a share of its length with the cosine terms, which rises with t."""
    means = gaps.mean(axis=0)
    terms = _shared_count((gaps - means)[:, gaps.any(axis=0)], horizon)
    vectors = np.vstack([np.sqrt(len(gaps)) * means, cosine_terms(gaps - means, horizon, terms)])
    vectors = _ratio(vectors, np.linalg.norm(vectors, axis=0))
    directions = rng.standard_normal((n_draws, terms + 1))
    return vectors[0], directions / np.linalg.norm(directions, axis=1)[:, None] @ vectors


def _shared_count(centred: Floats, horizon: int) -> int:
    """One number of cosines for all pairs. Many comparisons need all that the losses allow."""
    if not centred.size:
        return 1
    count = int(np.median(cosine_count(centred, horizon)))
    if horizon == 1 and is_autocorrelated(centred).mean() < 0.1:
        return max(count, len(centred) // 6)
    return count


def _bootstrap(
    gaps: Floats, block_length: int, n_draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each pair's t statistic, and its draws by Politis and Romano's (1994) bootstrap."""
    n, means = len(gaps), gaps.mean(axis=0)
    if checks.check_count(block_length, "block_length") >= n:
        raise InputError(f"block_length must be less than the {n} rows, not {block_length}.")
    dates, parts = np.arange(n), []
    for count in batches(n_draws, n):
        starts = np.maximum.accumulate(dates * (rng.random((count, n)) < 1 / block_length), axis=1)
        rows = (
            np.take_along_axis(rng.integers(n, size=(count, n)), starts, 1) + dates - starts
        ) % n
        cells = (rows + n * np.arange(count)[:, None]).ravel()
        parts.append(
            np.bincount(cells, minlength=cells.size).reshape(count, n) @ (gaps - means) / n
        )
    shifts = np.vstack(parts)
    errors = np.maximum(np.sqrt(np.mean(shifts**2, axis=0)), ROUNDING * np.abs(means))
    return _ratio(means, errors), _ratio(shifts, errors)


def _eliminate(observed: Floats, null: Floats, count: int) -> Floats:
    """The methods' p-values, from each pair's statistic and its absolute draws (draws, pairs)."""
    first, second = np.triu_indices(count, 1)
    pvalues, left, largest = np.ones(count), np.ones(count, dtype=bool), 0.0
    while (pairs := np.flatnonzero(left[first] & left[second])).size:
        pair = pairs[np.abs(observed[pairs]).argmax()]
        beyond = np.count_nonzero(null[:, pairs].max(axis=1) >= abs(observed[pair]))
        largest = max(largest, (beyond + 1) / (len(null) + 1))
        worst = first[pair] if observed[pair] > 0 else second[pair]
        pvalues[worst], left[worst] = largest, False
    return pvalues


def _ratio(values: Floats, scales: Floats) -> Floats:
    return values / np.where(scales > 0, scales, 1.0)
