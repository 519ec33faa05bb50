"""What the latest tail quantile is made of, and what moved it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mcq.arrays import Floats
from mcq.evaluation.rearrangement import rearrange
from mcq.forecasting.methods import Maker, Run, regressors, varying
from mcq.forecasting.problem import Problem
from mcq.models.base.estimator import LinearModel
from mcq.models.panel.forecaster import PanelForecaster
from mcq.models.panel.mixed_frequency import MixedFrequencyQcov3PRF
from mcq.models.regression.quantile_regression import QuantileRegression

BASELINE, OWN_PAST, CALIBRATION = "(baseline)", "(own past)", "(calibration)"
REARRANGEMENT = "(rearrangement)"


def drivers(
    name: str, maker: Maker, run: Run, problem: Problem, level: float, groups: Mapping[str, str]
) -> pd.DataFrame | None:
    """Each ``driver``'s ``contribution``, the ``previous`` origin's, and the ``change``.

    A series contributes its slope times its distance from its training mean. The baseline is the
    forecast with everything at its mean. None if the method is not linear.
    """
    if run.paths:
        path = run.paths[level]
        terms = (path.slopes * path.deviations).reshape(2, problem.ratio, -1).sum(axis=1)
        parts = {OWN_PAST: path.own, CALIBRATION: path.shift[-2:]}
    elif (found := _linear_terms(name, maker, problem, level)) is not None:
        terms, parts = found[:, problem.lags :], {OWN_PAST: found[:, : problem.lags].sum(axis=1)}
    else:
        return None
    names = [str(groups.get(each, each)) for each in problem.predictors[: terms.shape[1]]]
    taken = (BASELINE, OWN_PAST, CALIBRATION, REARRANGEMENT)
    names = [repr(each) if each in taken else each for each in names]
    table = pd.DataFrame(terms.T).groupby(np.array(names, str)).sum()
    table = pd.concat([table, pd.DataFrame(parts).T])
    table = table.iloc[np.argsort(-table[1].abs().to_numpy(), kind="stable")]
    raw = run.raw[level].to_numpy()[-2:]
    rest = {BASELINE: raw - table.sum().to_numpy()}
    if (moved := rearrange(run.raw.iloc[-2:]).values[level].to_numpy() - raw).any():
        rest[REARRANGEMENT] = moved
    table = pd.concat([table, pd.DataFrame(rest).T]).rename_axis("driver")
    columns = {"contribution": table[1], "previous": table[0], "change": table[1] - table[0]}
    return pd.DataFrame(columns).reset_index()


def _linear_terms(name: str, maker: Maker, problem: Problem, level: float) -> Floats | None:
    """(2, columns): each column's term at the last two origins."""
    terms, outcomes = [], problem.outcomes
    for start, stop, end in zip(*(bound[-2:] for bound in problem.origins.bounds()), strict=True):
        model = maker(level)
        if not isinstance(model, LinearModel) or type(model).predict.__module__[:4] != "mcq.":
            return None
        X, ratio = regressors(name, model, problem)[0], 1
        if isinstance(model, MixedFrequencyQcov3PRF) and problem.ratio > 1:
            ratio = model.ratio = problem.ratio
        latest = {"X_latest": X[stop:end]} if isinstance(model, PanelForecaster) else {}
        slopes, used = np.zeros(X.shape[1]), np.ones(X.shape[1], bool)
        if isinstance(model, QuantileRegression):
            used = varying(X[start:stop])
        if used.any():
            slopes[used] = model.fit(X[start:stop, used], outcomes[start:stop], **latest).coef_  # type: ignore[attr-defined]
        distance = X[end - 1] - X[start:stop].mean(axis=0)
        terms.append((slopes * distance).reshape(ratio, -1).sum(axis=0))
    return np.array(terms)
