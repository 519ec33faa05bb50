"""The quantile Mincer-Zarnowitz test."""

import warnings

import numpy as np
from scipy.special import ndtri

from mcq.arrays import Bools, Floats, Seed, Vector
from mcq.errors import InputError, McqWarning
from mcq.evaluation.coverage import deviance
from mcq.evaluation.overlap import batches, overlapping_errors, simulated_pvalue, too_short
from mcq.evaluation.pairing import check_same_index
from mcq.inference.results import HypothesisTest
from mcq.models.base import checks
from mcq.models.regression.long_run import (
    autocorrelation,
    near_unit_root,
    normal_scores,
    shock_weights,
)
from mcq.models.regression.quantreg import solve_quantiles
from mcq.models.regression.standard_errors import QuantileFit, normal_density


def mincer_zarnowitz(
    actual: Vector,
    forecast: Vector,
    quantile: float,
    horizon: int = 1,
    *,
    se: str | None = None,
    n_draws: int | None = None,
    block_length: int | None = None,
    random_state: Seed = 0,
) -> HypothesisTest:
    """Test that a quantile regression of ``actual`` on ``forecast`` has intercept 0 and slope 1.

    By default it asks whether outcomes fall below the forecast at the right rate, however high
    the forecast is. That needs no density, which few rows in a tail cannot give. The p-value
    comes from ``n_draws`` (1,999) simulated samples, whose errors overlap as the observed ones do,
    up to ``horizon - 1`` dates apart.

    Naming ``se``, as in ``QuantileRegression.summary``, gives the Wald test of Gaglianone et al.
    (2011) instead; ``"nid"`` is the textbook one. It rejects too often in the tails.
    """
    level, horizon = checks.check_quantile(quantile), checks.check_count(horizon, "horizon")
    check_same_index(actual=actual, forecast=forecast)
    y, q = checks.as_vector(actual, "actual"), checks.as_vector(forecast, "forecast")
    checks.check_same_rows(actual=y, forecast=q)
    if q.min() == q.max():
        raise InputError("forecast is constant, so it has no slope to test; use coverage_test.")
    # Standardising leaves the statistic as it is, and keeps series far from zero accurate.
    centre, spread, levels = q.mean(), q.std(), np.array([level])
    design = np.column_stack([np.ones(q.size), (q - centre) / spread])
    coef = solve_quantiles(design, (y - centre) / spread, levels, None)[:, :, 0]
    shift, slope = coef[:, 0]
    notes = [f"Intercept {spread * shift + centre * (1 - slope):.4g}, slope {slope:.4g}."]
    if se is not None:
        if horizon > 1 and se != "block":
            _warn(f"se={se!r} does not allow for the overlap at horizon {horizon}; leave se out.")
        fit = QuantileFit(design, (y - centre) / spread, levels, coef)
        draws = 499 if n_draws is None else n_draws
        statistic = _wald(fit.covariance_roots(se, draws, block_length, random_state)[0], coef, se)
        pvalue = float(np.exp(-statistic / 2))  # chi-squared with two degrees of freedom
    elif block_length is not None:
        raise InputError("block_length applies to se='block'; the default test takes horizon.")
    elif reason := too_short(y.size, horizon):
        statistic, pvalue, notes = np.nan, np.nan, [*notes, reason]
    else:
        draws = checks.check_count(1999 if n_draws is None else n_draws, "n_draws", least=19)
        if (ties := np.count_nonzero(y == q)) > max(1, np.sqrt(y.size * level * (1 - level)) / 2):
            _warn(
                f"{ties} outcomes equal their forecast and count as below it. The test is for "
                "continuous outcomes, and can reject right forecasts of this one."
            )
        statistic, pvalue = _hit_test(y - q, design[:, 1], level, horizon, draws, random_state)
        notes.append(
            f"{np.count_nonzero(y <= q)} of {y.size} outcomes below the forecast; horizon "
            f"{horizon}; p-value from {draws} simulated samples."
        )
        if near_unit_root(q):
            notes.append(
                "The forecast is close to a unit root for so few dates: at the 5% level, the test "
                "can reject up to 10% of right forecasts."
            )
    return HypothesisTest(
        f"Quantile Mincer-Zarnowitz test at {level:g}",
        "the outcome's quantile is the forecast (intercept 0, slope 1)",
        "it is another linear function of the forecast",
        statistic,
        pvalue,
        notes=tuple(notes),
    )


def _wald(root: Floats, coef: Floats, se: str) -> float:
    whitened, _, rank, _ = np.linalg.lstsq(root, coef[:, 0] - (0.0, 1.0), rcond=None)
    if rank < 2:
        raise InputError(f"se={se!r} gives a singular covariance: actual has too many ties.")
    return float(whitened @ whitened)


def _hit_test(
    errors: Floats, centred: Floats, level: float, horizon: int, n_draws: int, random_state: Seed
) -> tuple[float, float]:
    """The hits' deviance plus their squared score on the forecast, each over its null mean."""
    seed = int(checks.as_generator(random_state).integers(2**63))
    rng, n, hits, scores = (
        np.random.default_rng(seed),
        errors.size,
        errors <= 0,
        normal_scores(errors),
    )
    weights = shock_weights(scores, horizon, debias=True)

    def parts(samples: Bools, bias: float = 0.0) -> Floats:
        rate = deviance(samples.sum(axis=1), n, level)
        return np.column_stack([rate, (samples @ centred - bias) ** 2])

    drawn = (overlapping_errors(rng, weights, count, n) for count in batches(n_draws, n))
    observed = parts(hits[None], _feedback(scores, centred, level, horizon))
    table = np.vstack([observed, *(parts(sample <= ndtri(level)) for sample in drawn)])
    values = (table / np.maximum(table.mean(axis=0), 1e-300)).sum(axis=1)
    return float(values[0]), simulated_pvalue(values[0], np.sort(values[1:]), seed, hits)


def _feedback(scores: Floats, centred: Floats, level: float, horizon: int) -> float:
    """The mean of the hits' score under the null, which is Stambaugh's (1999) bias.

    An error moves the forecasts that follow it, and so the mean that centres its own forecast.
    """
    n = centred.size
    persistence = np.clip(autocorrelation(centred, 1) + 4 / n, 0.0, 1.0)
    news = centred[1:] - persistence * centred[:-1]
    moved = sum(news[lag - 1 :] @ scores[:-lag] / (n - lag) for lag in range(1, horizon + 1))
    lasting = np.cumsum(persistence ** np.arange(n)).mean()
    return float(normal_density(ndtri(level)) * moved * lasting)


def _warn(message: str) -> None:
    warnings.warn(message, McqWarning, stacklevel=3)
