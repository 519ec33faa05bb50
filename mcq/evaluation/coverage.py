"""Coverage tests of interval forecasts, with Monte Carlo p-values."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, owens_t, xlogy

from mcq.arrays import Bools, Floats, Ints, Seed
from mcq.errors import InputError
from mcq.evaluation.overlap import batches, overlapping_errors, simulated_pvalue, too_short
from mcq.inference.results import HypothesisTest
from mcq.models.base.checks import as_generator, as_vector, check_count, check_flag, check_level
from mcq.models.regression.long_run import comes_in_runs

# Each shock in an overlapping error weighs this much beside the next; 1 is a random walk's error.
DECAYS = (0.0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 1.0)
# A decay is plausible if its log likelihood is this close to the best.
PLAUSIBLE = 1.25
# Samples shorter than this many horizons leave a wide range of decays plausible.
FEW_SPANS = 15


def coverage_test(
    inside: ArrayLike,
    coverage: float = 0.9,
    conditional: bool = False,
    *,
    horizon: int = 1,
    n_draws: int = 9999,
    random_state: Seed = 0,
) -> HypothesisTest:
    """The likelihood-ratio test that intervals cover as often as they claim.

    ``inside`` says whether each outcome fell in its interval. The alternative is another rate
    (Kupiec, 1995) or, if ``conditional``, one that depends on the outcome ``horizon`` dates
    earlier, the last that the forecaster saw (Christoffersen, 1998). The p-value is Dufour's
    (2006), from ``n_draws`` samples with ties broken at random. It is exact at horizon 1. Beyond,
    right intervals miss in runs, so the samples are those of overlapping normal errors, as
    persistent as the runs in ``inside`` make plausible; the unconditional p-value is then the
    chance of a count as far into either tail.
    """
    values, coverage = as_vector(inside, "inside"), check_level(coverage, "coverage")
    conditional, n_draws = check_flag(conditional, "conditional"), check_count(n_draws, "n_draws")
    hits, horizon = values == 1, check_count(horizon, "horizon")
    if (other := values[~hits & (values != 0)]).size:
        raise InputError(f"inside must hold True or False (1 or 0) only, not {other[0]:g}.")
    if conditional and hits.size <= horizon:
        raise InputError(
            f"The conditional test needs at least {horizon + 1} dates, not {hits.size}."
        )
    seed, lag = int(as_generator(random_state).integers(2**63)), horizon * conditional
    statistic = float(_likelihood_ratio(hits[None], coverage, lag)[0])
    if source := too_short(hits.size, horizon):
        pvalue = np.nan
    else:
        decay = _plausible_decay(hits, horizon) if horizon > 1 else 0.0
        null = _simulated_null(hits.size, coverage, lag, horizon, decay, n_draws, seed)
        if _by_count(lag, horizon):
            pvalue = _rarity(int(hits.sum()), null)
        else:
            pvalue = simulated_pvalue(statistic, null, seed, hits)
        source = f"p-value from {n_draws} simulated samples."
    cautions = () if np.isnan(pvalue) else _cautions(hits, conditional, horizon)
    apart = "" if horizon == 1 else f" at {horizon} dates apart"
    known = "the last date" if horizon == 1 else f"the outcome {horizon} dates earlier"
    return HypothesisTest(
        f"{'Conditional' if conditional else 'Unconditional'} coverage test",
        f"outcomes fall inside with probability {coverage:g}, independently{apart}",
        "another probability" + (f", or one that depends on {known}" if conditional else ""),
        statistic,
        pvalue,
        notes=(f"{hits.sum()} of {hits.size} inside; {source}", *cautions),
    )


def _cautions(hits: Bools, conditional: bool, horizon: int) -> tuple[str, ...]:
    if not conditional and comes_in_runs(hits - hits.mean(), horizon):
        return (
            f"Misses come in longer runs than horizon {horizon} explains, which alone can make the "
            "p-value small. Give the horizon if forecasts overlap, or test with conditional=True.",
        )
    if horizon > 1 and hits.size < FEW_SPANS * horizon:
        return (
            "So few dates cannot show how long runs of misses last. At the 5% level the test can "
            "reject as few as 1% of right intervals if they are short, and 10% if very long.",
        )
    return ()


def deviance(successes: Ints, trials: Ints | int, rate: float) -> Floats:
    """Twice the binomial log likelihood ratio of the observed rate to ``rate``."""
    failures, trials = trials - successes, np.maximum(trials, 1)
    inside = xlogy(successes, successes / (trials * rate))
    return np.maximum(2 * (inside + xlogy(failures, failures / (trials * (1 - rate)))), 0.0)


def _likelihood_ratio(hits: Bools, coverage: float, lag: int) -> Floats:
    """The statistic of each row of ``hits`` (samples, dates); at lag 0, the unconditional one."""
    if not lag:
        return deviance(hits.sum(axis=1), hits.shape[1], coverage)
    before, after = hits[:, :-lag], hits[:, lag:]
    stays, chances = (before & after).sum(axis=1), before.sum(axis=1)
    returns = deviance(after.sum(axis=1) - stays, before.shape[1] - chances, coverage)
    return deviance(stays, chances, coverage) + returns


def _plausible_decay(hits: Bools, horizon: int) -> float:
    """The largest decay that fits how often ``hits`` switches, at the rate that it shows.

    Using that rate keeps intervals that are simply too narrow from looking like long runs.
    """
    missed = 1 - hits.mean()
    if not 0 < missed < 1:
        return DECAYS[-1]
    weights = np.array(DECAYS)[:, None] ** np.arange(horizon)
    r = (weights[:, 1:] * weights[:, :-1]).sum(axis=1) / (weights * weights).sum(axis=1)
    edge, slope = ndtri(missed / 2), np.sqrt((1 - r) / (1 + r))
    # The chance that one normal error is inside and its neighbour outside.
    switch = 4 * (owens_t(edge, slope) + owens_t(edge, 1 / slope)) - missed
    switches = np.count_nonzero(hits[1:] != hits[:-1])
    fits = switches * np.log(switch)
    for state, share in ((False, missed), (True, 1 - missed)):
        stays = np.count_nonzero((hits[1:] == state) & (hits[:-1] == state))
        fits += xlogy(stays, share - switch)
    return DECAYS[np.flatnonzero(fits >= fits.max() - PLAUSIBLE)[-1]]


def _by_count(lag: int, horizon: int) -> bool:
    """Runs make a sample with no miss common, and its large ratio would crowd out other samples."""
    return horizon > 1 and not lag


def _rarity(count: int, ordered_null: Floats) -> float:
    """Blaker's (2000) mid p-value: the share of samples as far into either tail as ``count``."""
    counts = np.sort(np.r_[ordered_null, count])
    places = counts.searchsorted(counts, "left") + counts.searchsorted(counts, "right")
    depths = np.minimum(places, 2 * counts.size - places)
    own = depths[counts.searchsorted(count)]
    return float(np.sum(depths < own) + (np.sum(depths == own) + 1) / 2) / counts.size


@lru_cache(maxsize=512)
def _simulated_null(
    n: int, coverage: float, lag: int, horizon: int, decay: float, n_draws: int, seed: int
) -> Floats:
    rng, weights, ratios = np.random.default_rng(seed), decay ** np.arange(horizon), []
    for count in batches(n_draws, n):
        if decay:
            hits = np.abs(overlapping_errors(rng, weights, count, n)) < ndtri(0.5 + coverage / 2)
        else:
            hits = rng.random((count, n)) < coverage
        counted = _by_count(lag, horizon)
        ratios.append(hits.sum(axis=1) if counted else _likelihood_ratio(hits, coverage, lag))
    return np.sort(np.concatenate(ratios))
