"""Whether a panel helps an estimator to predict a target."""

from collections.abc import Callable, Iterable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from mcq.arrays import Floats, Ints, Matrix, Vector
from mcq.errors import InputError
from mcq.inference.results import HypothesisTest
from mcq.models.base.checks import as_matrix, as_vector, check_paired, check_quantile
from mcq.models.base.estimator import Forecaster, check_estimator, quantile_of, rows_of
from mcq.models.base.repeats import counted_warnings
from mcq.models.base.shifts import least_squares_fit, mean_loss, rank_pvalue, spanning_basis
from mcq.models.panel.forecaster import has_compiled_path
from mcq.models.panel.refits import fits_to, quietly
from mcq.models.panel.training import Training
from mcq.models.regression.quantreg import solve_quantiles

FOLDS = 5
# A fit that leaves less than this share of the loss is exact, as it would be for any target.
EXACT = 1e-3


def predictability_test(
    estimator: Forecaster,
    X: Matrix,
    y: Vector,
    *,
    controls: Matrix | None = None,
    quantile: float | None = None,
    n_shifts: int = 199,
) -> HypothesisTest:
    """Test the null that ``X`` does not help to predict ``y``, on rows aligned as for ``fit``.

    The statistic is the share of the loss that the fit takes away: the check loss at the
    estimator's ``quantile``, or else the squared error. The p-value is its rank among refits to
    ``y`` shifted round a circle in time, which allows for overfitting, persistence, overlapping
    horizons and common volatility. An estimator that fits exactly is scored on held-out fifths.

    With ``controls``, such as the target's own lags, the null is that ``X`` adds nothing to them.
    There are at most ``n_shifts`` refits, so the least p-value is ``1 / (n_shifts + 1)``.
    """
    check_estimator(estimator)
    panel, target = as_matrix(X, allow_missing=True), as_vector(y)
    given = None if controls is None else as_matrix(controls, "controls")
    check_paired(X=X, y=y, controls=controls)
    if given is not None and "controls" not in signature(estimator.fit).parameters:
        raise InputError(f"{type(estimator).__name__}.fit takes no controls.")
    level = quantile_of(estimator) if quantile is None else check_quantile(quantile)
    data = Training(panel, target, controls=given).net()
    samples = [data, *data.shifted(n_shifts)]
    baselines = np.array([_baseline_loss(sample, level) for sample in samples])

    def gains(fitted: Iterable[Floats]) -> Floats:
        losses = [mean_loss(a.y - b, level) for a, b in zip(samples, fitted, strict=False)]
        return 1 - np.array(losses) / baselines[: len(losses)]

    labelled = pd.DataFrame(data.X, X.index, X.columns) if isinstance(X, pd.DataFrame) else data.X
    fit, rows = partial(_fit, estimator, labelled), np.arange(target.size)
    notes = [f"From {len(samples) - 1} shifts of y in time."]
    # The fit to the user's own data gives the estimator's errors and warnings, in its terms.
    own = X if isinstance(X, pd.DataFrame) else panel
    model, fitted = _fit(estimator, own, Training(panel, target, controls=given), rows, rows)
    if mean_loss(target - fitted, level) < EXACT * baselines[0]:
        notes.append("The fit is exact, so the loss is that of held-out fifths of the sample.")
        with counted_warnings(FOLDS * len(samples), "refits"):
            found = gains(_held_out(fit, sample) for sample in samples)
    elif has_compiled_path(model, panel) and model._is_linear:
        with quietly():
            found = gains(
                fits.fitted(windows, y)[0] for windows, y, fits in fits_to(model, samples)
            )
    else:
        with counted_warnings(len(samples), "refits"):
            found = gains(fit(sample, rows, rows)[1] for sample in samples)
    what = "the mean of y" if level is None else f"the {level:g} quantile of y"
    beyond = "" if given is None else ", given the controls"
    return HypothesisTest(
        name=f"Predictability test ({type(estimator).__name__})",
        null=f"X does not help to predict y{beyond}",
        alternative=f"X helps to predict {what}{beyond}",
        statistic=float(found[0]),
        pvalue=rank_pvalue(found[0], found[1:]),
        notes=tuple(notes),
    )


def _fit(
    estimator: Forecaster, X: Matrix, sample: Training, training: Ints, scored: Ints
) -> tuple[Any, Floats]:
    """A copy of the estimator fitted on some rows, and its predictions for others."""

    def extras(rows: Ints) -> dict[str, Floats]:
        return {} if sample.controls is None else {"controls": sample.controls[rows]}

    model = clone(estimator, safe=False)
    model.fit(rows_of(X, training), sample.y[training], **extras(training))
    fitted = np.asarray(model.predict(rows_of(X, scored), **extras(scored)), dtype=float)
    if fitted.size != scored.size or not np.isfinite(fitted).all():
        raise InputError(f"{type(model).__name__} must predict one finite number for each row.")
    return model, fitted.ravel()


def _held_out(fit: Callable[..., tuple[Any, Floats]], sample: Training) -> Floats:
    rows = np.arange(sample.y.size)
    blocks = np.array_split(rows, FOLDS)
    return np.concatenate([fit(sample, np.delete(rows, block), block)[1] for block in blocks])


def _baseline_loss(sample: Training, quantile: float | None) -> float:
    """The least loss from a constant and any controls."""
    y, design = sample.y, np.ones((sample.y.size, 1))
    if quantile is None:
        return mean_loss(y - y.mean() - least_squares_fit(y, sample.controls), None)
    if sample.controls is not None:
        design = np.hstack([design, spanning_basis(sample.controls, y.size)])
    coef = solve_quantiles(design, y, np.array([quantile]), None)[:, 0, 0]
    return mean_loss(y - design @ coef, quantile)
