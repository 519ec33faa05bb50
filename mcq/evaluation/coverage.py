"""Coverage tests of interval forecasts, with Monte Carlo p-values."""

from functools import lru_cache
from typing import Any
from zlib import crc32

import numpy as np
from scipy.special import xlogy

from mcq.arrays import Floats
from mcq.errors import InputError
from mcq.inference.results import HypothesisTest
from mcq.models.base.checks import as_generator, as_vector, check_count, check_flag, check_level

# Statistics this close are tied.
TIE = 1e-9
CELLS_AT_ONCE = 2**20


def coverage_test(
    inside: Any,
    coverage: float = 0.9,
    conditional: bool = False,
    *,
    n_draws: int = 9999,
    random_state: Any = 0,
) -> HypothesisTest:
    """The likelihood-ratio test that one-step intervals cover as often as they claim.

    ``inside`` says whether each outcome fell in its interval. The alternative is another rate
    (Kupiec, 1995) or, if ``conditional``, a Markov chain given the first date (Christoffersen,
    1998). The p-value is Dufour's (2006), from ``n_draws`` samples with ties broken at random.
    """
    values, coverage = as_vector(inside, "inside"), check_level(coverage, "coverage")
    conditional, n_draws = check_flag(conditional, "conditional"), check_count(n_draws, "n_draws")
    hits = values == 1
    if (other := values[~hits & (values != 0)]).size:
        raise InputError(f"inside must hold True or False (1 or 0) only, not {other[0]:g}.")
    if conditional and hits.size < 2:
        raise InputError("The conditional test needs at least 2 dates, but there is 1.")
    seed = int(as_generator(random_state).integers(2**63))
    statistic = float(_likelihood_ratio(hits[None], coverage, conditional)[0])
    null = _simulated_null(hits.size, coverage, conditional, n_draws, seed)
    below, through = null.searchsorted([statistic - TIE, statistic + TIE])
    # The sample's rank among its ties is uniform. Keying that draw on the data as well keeps a
    # fixed seed from breaking the ties of every series in the same direction.
    ahead = np.random.default_rng([seed, crc32(hits.tobytes())]).integers(through - below + 1)
    return HypothesisTest(
        f"{'Conditional' if conditional else 'Unconditional'} coverage test",
        f"outcomes fall inside with probability {coverage:g}, independently",
        "another probability" + (", or one that depends on the last date" if conditional else ""),
        statistic,
        float(n_draws - through + ahead + 1) / (n_draws + 1),
        notes=(f"{hits.sum()} of {hits.size} inside; p-value from {n_draws} simulated samples.",),
    )


def _likelihood_ratio(hits: Any, coverage: float, conditional: bool) -> Floats:
    """The statistic of each row of ``hits`` (samples, dates)."""
    if not conditional:
        return _deviance(hits.sum(axis=1), hits.shape[1], coverage)
    before, after = hits[:, :-1], hits[:, 1:]
    stays, chances = (before & after).sum(axis=1), before.sum(axis=1)
    returns = _deviance(after.sum(axis=1) - stays, before.shape[1] - chances, coverage)
    return _deviance(stays, chances, coverage) + returns


def _deviance(successes: Any, trials: Any, rate: float) -> Floats:
    failures, trials = trials - successes, np.maximum(trials, 1)
    inside = xlogy(successes, successes / (trials * rate))
    return np.maximum(2 * (inside + xlogy(failures, failures / (trials * (1 - rate)))), 0.0)


@lru_cache(maxsize=256)
def _simulated_null(n: int, coverage: float, conditional: bool, n_draws: int, seed: int) -> Floats:
    rng, batch = np.random.default_rng(seed), max(CELLS_AT_ONCE // n, 1)
    samples = (rng.random((min(batch, n_draws - i), n)) for i in range(0, n_draws, batch))
    ratios = [_likelihood_ratio(sample < coverage, coverage, conditional) for sample in samples]
    return np.sort(np.concatenate(ratios))
