"""Phella's (2024) bootstrap specification tests of the quantile autoregression."""

from dataclasses import dataclass, field, replace
from math import ceil
from typing import TypedDict, Unpack

import numpy as np

from mcq.arrays import Floats, Matrix, Seed, Vector
from mcq.errors import InputError
from mcq.inference.marks import WEIGHTINGS, marks
from mcq.inference.results import HypothesisTest
from mcq.kernels.series.marked_process import Flips, bootstrap_functionals, indicator_flips
from mcq.kernels.solver.simplex import DEPENDENT
from mcq.models.autoregression.lags import given_factors, lag_order, lagged_design
from mcq.models.base import checks
from mcq.models.base.calendar import shared_calendar
from mcq.models.base.sharing import shared
from mcq.models.regression.quantile_process import quantile_grid
from mcq.models.regression.quantreg import raise_unless_optimal, solve_quantiles

STATISTICS = ("CvM", "KS", "KS-integrated")
SHORT = 250
CONSERVATIVE = (
    "Conservative in samples this short: on 100 rows, a 5% test rejects about 1% of right models."
)


@dataclass(frozen=True, repr=False)
class SpecificationTest(HypothesisTest):
    """``by_statistic`` holds the test under each of the three statistics, from the same draws."""

    lags: int = 1
    n_factors: int = 0
    bootstrap: Floats = field(default_factory=lambda: np.empty(0))
    by_statistic: dict[str, "SpecificationTest"] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """``finding`` is "well specified", "omitted factors" or "misspecified dynamics"."""

    finding: str
    explanation: str
    autoregression: SpecificationTest
    augmented: SpecificationTest | None

    def __repr__(self) -> str:
        tests = [repr(test) for test in (self.autoregression, self.augmented) if test]
        return "\n\n".join([*tests, f"Finding: {self.finding}. {self.explanation}"])


def qar_test(
    y: Vector,
    panel: Matrix | None = None,
    augmented: bool = False,
    *,
    factors: Matrix | None = None,
    lags: int | str = 1,
    max_lags: int = 8,
    n_factors: int | str = "ICp2",
    max_factors: int = 8,
    quantiles: Vector | float | None = None,
    statistic: str = "CvM",
    weighting: str = "symmetric",
    grid: int = 30,
    n_draws: int = 300,
    random_state: Seed = 0,
) -> SpecificationTest:
    """Test that a quantile autoregression is right, given the past of ``y`` and of the factors.

    The process ``S = T^(-1/2) sum_t (1{y_t <= fitted quantile} - quantile) w_t(Gamma)`` is near
    zero for every quantile and every weight w if the model is right. Its distribution comes from
    a recentred pairs bootstrap. Phella (2024), Sections 2.1 and 2.4. It rejects less often than
    its level in short samples, and seldom sees a missing lag or ARCH; ``qar_checks`` does.

    Parameters
    ----------
    y, panel, factors
        On one calendar. Give a panel, whose principal components are the factors, or ready
        ``factors``. With neither, the test conditions on the past of ``y`` alone.
    augmented
        Whether the model under test includes the lagged factors.
    lags, n_factors
        Numbers, or criteria: ``"bic"`` for the lags, and those of ``PrincipalFactors``.
    quantiles
        By default, 17 from 0.1 to 0.9.
    statistic
        ``"CvM"``, the mean of S squared; ``"KS"``, the largest absolute S; or ``"KS-integrated"``,
        the largest over quantiles of the mean of S squared.
    weighting
        ``"symmetric"`` weighs lag j by ``Gamma / (j + 1)^2``, with Gamma in [0, 3] for ``y`` and
        [-3, 3] for a factor. ``"positive"`` has ``Gamma / j^2`` in [0, 3] for both, and so depends
        on the factors' signs.
    grid
        Points a side. Several factors share ``grid ** 2`` scattered points.
    """
    checks.check_choice(statistic, "statistic", STATISTICS)
    checks.check_choice(weighting, "weighting", WEIGHTINGS)
    grid, n_draws = checks.check_count(grid, "grid", 2), checks.check_count(n_draws, "n_draws", 19)
    levels, rng = quantile_grid(quantiles), checks.as_generator(random_state)
    series = checks.as_vector(y)
    shared_calendar(y=y)
    common = given_factors(y, panel, factors, n_factors, max_factors)
    if checks.check_flag(augmented, "augmented") and common is None:
        raise InputError("The augmented test needs a panel or factors.")
    series = standardised(series, "y")
    common = None if common is None else standardised(common, "A factor")
    order = lag_order(series, lags, max_lags, levels)
    design, names = lagged_design(series, order, common if augmented else None)
    target, n = series[order:], len(design)
    solve_quantiles(design, target, levels[:1], None, names)  # names any dependent columns
    flips, status = _bootstrap_fits(design, target, levels, n_draws, rng)
    if status == DEPENDENT:
        raise InputError(
            "A bootstrap draw has linearly dependent regressors: the sample is too short, "
            "or a regressor moves in too few rows."
        )
    raise_unless_optimal(status)
    values = bootstrap_functionals(flips, marks(series, common, weighting, grid)[order:], levels)
    k = 0 if common is None else common.shape[1]
    model = f"QAR({order})" + (f" with {k} factor{'s' * (k > 1)}" if augmented else "")
    given = "the past of y" + (f" and of {k} factor{'s' * (k > 1)}" if k else "")
    template = SpecificationTest(
        name="",
        null=f"the {model} gives the quantiles of y, given {given}",
        alternative="it does not, at some quantile",
        statistic=np.nan,
        pvalue=np.nan,
        notes=(
            f"{n} rows, {levels.size} quantiles, {n_draws} bootstrap draws",
            *([CONSERVATIVE] if n < SHORT else []),
        ),
        lags=order,
        n_factors=k,
    )
    for name, column in zip(STATISTICS, (values / [n, np.sqrt(n), n]).T, strict=True):
        template.by_statistic[name] = _completed(template, name, column[0], column[1:])
    return template.by_statistic[statistic]


class _TestOptions(TypedDict, total=False):
    factors: Matrix | None
    lags: int | str
    max_lags: int
    n_factors: int | str
    max_factors: int
    quantiles: Vector | float | None
    statistic: str
    weighting: str
    grid: int
    n_draws: int
    random_state: Seed


def qar_diagnosis(
    y: Vector, panel: Matrix | None = None, *, level: float = 0.05, **options: Unpack[_TestOptions]
) -> Diagnosis:
    """Test the quantile autoregression and, if it is rejected, the factor-augmented one.

    ``options`` are those of ``qar_test``. Each test has the significance ``level``.
    """
    level = checks.check_level(level)
    if panel is None and options.get("factors") is None:
        raise InputError("The diagnosis needs a panel or factors.")
    if "augmented" in options:
        raise InputError("The diagnosis runs both tests, so it does not take augmented.")
    first = qar_test(y, panel, False, **options)
    if level < 1 / (first.bootstrap.size + 1):
        raise InputError(
            f"A test at level {level:g} needs n_draws of {ceil(1 / level) - 1} or more."
        )
    at = f"at the {100 * level:g}% level"
    if first.pvalue > level:
        words = f"The autoregression is not rejected {at}, so there is no sign of omitted factors."
        return Diagnosis("well specified", words, first, None)
    options["lags"] = first.lags
    second = qar_test(y, panel, True, **options)
    if second.pvalue > level:
        words = f"The autoregression is rejected {at}, and is not once the factors are added."
        return Diagnosis("omitted factors", words, first, second)
    words = (
        f"The autoregression is rejected {at}, with the factors and without: "
        "it needs other lags or a nonlinear form."
    )
    return Diagnosis("misspecified dynamics", words, first, second)


def standardised(values: Floats, name: str) -> Floats:
    if not np.all(np.ptp(values, axis=0) > 0):
        raise InputError(f"{name} is constant, so there is nothing to test.")
    return (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)


def _bootstrap_fits(
    design: Floats, target: Floats, levels: Floats, n_draws: int, rng: np.random.Generator
) -> tuple[Flips, int]:
    """The sample's fits, then each draw's. Tests that differ only in their weights share them."""
    n = len(design)
    rows = rng.integers(n, size=(n_draws, n))

    def fit() -> tuple[Flips, int]:
        counts = np.bincount((rows + n * np.arange(n_draws)[:, None]).ravel(), minlength=rows.size)
        weights = np.vstack([np.ones(n), counts.reshape(-1, n)])
        return indicator_flips(design.T.copy(), target, levels, weights)

    inputs = design, target, levels, rows.astype(np.min_scalar_type(n))
    return shared(("bootstrap fits", *(each.tobytes() for each in inputs)), fit)


def _completed(
    template: SpecificationTest, name: str, value: float, draws: Floats
) -> SpecificationTest:
    """The sample counts as one more draw, so that p-value and critical values always agree."""
    ordered = np.sort(draws)
    ranks = {level: ceil((1 - level) * (draws.size + 1) - 1e-9) for level in (0.1, 0.05, 0.01)}
    return replace(
        template,
        name=f"Specification test of the quantile autoregression ({name})",
        statistic=float(value),
        pvalue=(1 + int(np.count_nonzero(draws >= value))) / (draws.size + 1),
        critical_values={a: float(ordered[r - 1]) for a, r in ranks.items() if r <= draws.size},
        bootstrap=draws,
    )
