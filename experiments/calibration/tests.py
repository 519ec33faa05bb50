"""Size and power of mcq's tests, beside those of their textbook forms."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.random import Generator

import mcq

from ._filters import lfilter

Array = np.ndarray[Any, Any]
LEVEL = 0.05
BURN_IN = 100
N_DRAWS = 99  # a simulated p-value keeps its size with few draws, and loses a little power
CLUSTER_ROWS = 5


def draw_shocks(rng: Generator, shocks: str, shape: tuple[int, ...]) -> Array:
    if shocks not in ("normal", "student"):
        raise ValueError(f"shocks must be normal or student, not {shocks!r}")
    return rng.standard_normal(shape) if shocks == "normal" else rng.standard_t(5, shape) * 0.6**0.5


def overlapped(shocks: Array, persistence: float, horizon: int) -> Array:
    """The errors of an AR(1)'s forecasts, with variance 1."""
    weights = persistence ** np.arange(horizon)
    return lfilter(weights / np.linalg.norm(weights), 1, shocks)


@lru_cache
def error_quantile(shocks: str, persistence: float, horizon: int, tau: float) -> float:
    draws = draw_shocks(np.random.default_rng(0), shocks, (1_000_000,))
    errors = overlapped(draws, persistence, horizon)
    return float(np.quantile(np.r_[errors, -errors], tau))


@mcq.dgp("calibration.series")
def series(
    rng: Generator, T: int, persistence: float = 0.5, shocks: str = "normal"
) -> "mcq.Sample":
    """Six independent AR(1) series of variance 1. Their start is a burn-in, for taking lags."""
    if not 0 <= persistence < 1:
        raise ValueError("persistence must lie in [0, 1)")
    news = draw_shocks(rng, shocks, (6, BURN_IN + T))
    return mcq.Sample(
        news=news, paths=lfilter([(1 - persistence**2) ** 0.5], [1, -persistence], news)
    )


@dataclass(frozen=True)
class Trial:
    """One run of one test. ``effect`` is 0 under the null and 1 under the alternative."""

    sample: "mcq.Sample"
    T: int
    persistence: float
    shocks: str
    horizon: int
    tau: float
    textbook: bool
    effect: int
    rng: Generator

    def path(self, j: int, lag: int = 0) -> Array:
        return self.sample.paths[j, BURN_IN - lag : BURN_IN - lag + self.T]

    def errors(self) -> Array:
        """Those of forecasts of the first series."""
        return overlapped(self.sample.news[0], self.persistence, self.horizon)[-self.T :]

    def quantile(self, tau: float | None = None) -> float:
        return error_quantile(self.shocks, self.persistence, self.horizon, tau or self.tau)

    def losses(self, count: int) -> Array:
        """Check losses of forecasts with persistent mistakes; the effect doubles the last one's."""
        mistakes = 0.5 * np.column_stack([self.path(j + 1) for j in range(count)])
        mistakes[:, -1] *= 1 + self.effect
        misses = self.errors()[:, None] - self.quantile() - mistakes
        return misses * (self.tau - (misses < 0))

    def options(self, textbook: dict[str, Any], **calibrated: Any) -> dict[str, Any]:
        return textbook if self.textbook else calibrated


def accuracy(t: Trial) -> float:
    options = t.options({"variance": "newey-west"}, variance="cosine")
    first, second = t.losses(2).T
    return mcq.diebold_mariano(first, second, t.horizon, **options).pvalue


def confidence_set(t: Trial) -> float:
    options = t.options({"block_length": round(t.T**0.5)}, horizon=t.horizon)
    found = mcq.model_confidence_set(t.losses(5), n_draws=N_DRAWS, random_state=t.rng, **options)
    return float(found["pvalue"].iloc[-1] if t.effect else found["pvalue"].min())


def optimality(t: Trial) -> float:
    kept = t.persistence**t.horizon
    scale = (1 - kept**2) ** 0.5
    forecast = kept * t.path(0, t.horizon) + scale * (t.quantile() + 0.5 * t.effect)
    options = t.options({"se": "nid"}, horizon=t.horizon, n_draws=N_DRAWS, random_state=t.rng)
    return mcq.mincer_zarnowitz(t.path(0), forecast, t.tau, **options).pvalue


def coverage(conditional: bool, t: Trial) -> float:
    inside = np.abs(t.errors()) < -t.quantile() * (1 - 0.3 * t.effect)
    options = t.options({}, horizon=t.horizon)
    return mcq.coverage_test(inside, 1 - 2 * t.tau, conditional, n_draws=1999, **options).pvalue


def causality(t: Trial) -> float:
    """The shocks are correlated and, if they are Student's, share a persistent volatility."""
    news = t.sample.news[:2] * np.exp(0.4 * t.sample.paths[2] * (t.shocks == "student"))
    x = lfilter([1], [1, -t.persistence], 0.6 * news[0] + 0.8 * news[1])
    y = lfilter([1], [1, -t.persistence], news[0, 1:] + 0.2 * t.effect * x[:-1])
    return mcq.granger_test(y[-t.T :], x[-t.T :], **t.options({"se": "iid"})).pvalue


def specification(departure: str, t: Trial) -> float:
    news, factor = t.sample.news[0].copy(), t.sample.paths[1]
    if t.effect and departure == "factor":
        news[1:] += 0.3 * factor[:-1]
    if t.effect and departure == "ARCH":
        for row in range(1, news.size):
            news[row] *= (0.4 + 0.6 * news[row - 1] ** 2) ** 0.5
    second = 0.3 * t.effect * (departure == "lag")
    y = lfilter([1], [1, -t.persistence * (1 - second), -second], news)[-t.T :]
    test: Callable[..., Any] = partial(mcq.qar_test, grid=5) if t.textbook else mcq.qar_checks
    draws = 39 if t.textbook else N_DRAWS
    return float(test(y, factors=factor[-t.T :], n_draws=draws, random_state=t.rng).pvalue)


def slope(t: Trial) -> float:
    options = t.options({"se": "kernel"}, horizon=t.horizon if t.horizon > 1 else None)
    return slope_pvalue(t, t.path(1), t.errors(), options)


def clustered_slope(t: Trial) -> float:
    """The regressor, and half of the errors' variance, are common to a cluster."""
    clusters, news = np.arange(t.T) // CLUSTER_ROWS, t.sample.news
    errors = (news[0, : t.T] + news[1, clusters]) / 2**0.5
    return slope_pvalue(
        t, news[2, clusters], errors, t.options({"se": "kernel"}, clusters=clusters)
    )


def slope_pvalue(t: Trial, x: Array, errors: Array, options: dict[str, Any]) -> float:
    X, y = np.column_stack([x, t.path(3)]), 0.4 * t.effect * x + errors
    return float(mcq.QuantileRegression(t.tau).fit(X, y).summary(**options).at["x0", "pvalue"])


def own_lag(t: Trial) -> float:
    """Whether the 95% limits miss the true coefficient or, for power, one that is 0.2 lower."""
    table = (
        mcq.QuantileAutoregression([t.tau]).fit(t.path(0)).summary(**t.options({"se": "kernel"}))
    )
    lower, upper = table[["lower", "upper"]].to_numpy()[1]
    return float(lower <= t.persistence - 0.2 * t.effect <= upper)


TAILS, HORIZONS = {"tau": [0.05, 0.5]}, {"horizon": [1, 12]}
TESTS: dict[str, tuple[Callable[[Trial], float], dict[str, list[Any]]]] = {
    "diebold_mariano": (accuracy, {"horizon": [1, 4, 12], **TAILS}),
    "model_confidence_set": (confidence_set, {"horizon": [4], **TAILS}),
    "mincer_zarnowitz": (optimality, HORIZONS | TAILS),
    "coverage_test": (partial(coverage, False), {"horizon": [1, 4, 12], "tau": [0.05]}),
    "coverage_test conditional": (partial(coverage, True), HORIZONS | {"tau": [0.05]}),
    "granger_test": (causality, {}),
    **{f"qar_checks {d}": (partial(specification, d), {}) for d in ("lag", "factor", "ARCH")},
    "summary": (slope, HORIZONS | TAILS),
    "summary clusters": (clustered_slope, TAILS),
    "summary autoregression": (own_lag, TAILS),
}


def rejections(
    textbook: bool,
    /,
    sample: "mcq.Sample",
    rng: Generator,
    test: str,
    T: int,
    persistence: float,
    shocks: str,
    horizon: int = 1,
    tau: float = 0.5,
) -> dict[str, float]:
    """Percent rejected under the null and the alternative, and warned of under the null."""
    trial = partial(Trial, sample, T, persistence, shocks, horizon, tau, textbook, rng=rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        null, warned = TESTS[test][0](trial(effect=0)), bool(caught)
        alternative = TESTS[test][0](trial(effect=1))
    if np.isnan([null, alternative]).any():
        raise ValueError(f"{test} gives no p-value: {caught[0].message}")
    found = {"size": null <= LEVEL, "power": alternative <= LEVEL, "warned": warned}
    return {name: 100.0 * value for name, value in found.items()}


mcq.method("calibrated", partial(rejections, False), experiment="calibration.tests")
mcq.method("textbook", partial(rejections, True), experiment="calibration.tests")

SAMPLES: dict[Any, list[Any]] = {
    "T": [100, 500],
    ("persistence", "shocks"): [(0.5, "normal"), (0.9, "student")],
}

mcq.experiment(
    "calibration.tests",
    title="Size and power (%) of the tests at the 5% level",
    dgp="calibration.series",
    design=[{"test": [test], **SAMPLES, **axes} for test, (_, axes) in TESTS.items()],
    methods=["calibrated", "textbook"],
    reps=300,
    layout=mcq.Layout(
        panels="test",
        rows=("T", "persistence", "shocks", "horizon", "tau"),
        columns=("method", "metric"),
        digits=1,
    ),
    notes=[
        "The goal is a size of 2.5 to 7.5. Power is not adjusted for size. warned is the share of "
        "null samples on which the call gave a warning. student is t(5).",
        "calibrated is each call's default, given the horizon or the clusters; at horizon 1, "
        "diebold_mariano has variance='cosine'. textbook is Newey-West, the stationary bootstrap, "
        "se='nid' for mincer_zarnowitz, coverage_test without the horizon, se='iid' for "
        "granger_test, qar_test (5 by 5 grid, 39 draws) and se='kernel' for the summaries.",
        "Alternatives: one forecaster's mistakes are doubled; the quantile is half a standard "
        "deviation too high; the interval from tau to 1 - tau is 30% too narrow; x has a "
        "coefficient of 0.2; a second lag or a factor has 0.3, or ARCH has 0.6; the slope is 0.4; "
        "the own lag is 0.2 from its null. The confidence set's size is the chance of dropping any "
        "of five equal methods. A summary's 95% limits cover 100 less its size.",
    ],
)
