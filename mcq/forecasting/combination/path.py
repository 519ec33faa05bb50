"""The combined forecast at every origin, with what it is made of."""

import warnings
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mcq.arrays import Bools, Floats
from mcq.errors import McqWarning
from mcq.evaluation.origins import BATCH, Origins
from mcq.forecasting.combination.members import (
    PAIRS_PER_COEFFICIENT,
    Batch,
    Fits,
    Inputs,
    Member,
    roster,
)
from mcq.forecasting.combination.pooling import member_weights, tracking
from mcq.forecasting.combination.regressors import clipped, own_regressors

# The members' records begin once this many outcomes are known, wherever the backtest starts.
RECORD_FROM = 20


@dataclass(frozen=True)
class Path:
    """One level's forecasts by origin: ``weights`` times ``members``, plus ``shift``.

    ``fitted`` is false where the autoregression stood in for a member, and ``uses_panel`` where it
    did so for all that have factors. ``without_panel`` pools only the others. ``own``, ``slopes``
    and ``deviations`` are for the last two origins: the part due to the target's past, the slopes
    on the clipped panel, and that panel's distance from its training mean.
    """

    names: list[str]
    members: Floats
    weights: Floats
    shift: Floats
    fitted: Bools
    uses_panel: Bools
    without_panel: Floats
    own: Floats
    slopes: Floats
    deviations: Floats

    @property
    def forecast(self) -> Floats:
        return (self.weights * self.members).sum(axis=0) + self.shift


def combine(
    lags: Floats,
    panel: Floats,
    outcomes: Floats,
    origins: Origins,
    quantiles: Floats,
    period: int,
    ratio: int = 1,
) -> list[Path]:
    """A path for each level. Row t of ``lags`` and ``panel`` is known at origin t."""
    # Working from the first values keeps a far-off level from costing precision.
    zero, steps = lags[0, 0], origins.horizon
    panel = np.ascontiguousarray(clipped(panel - panel[0]))
    outcomes = outcomes - zero
    own = own_regressors(lags - zero, steps, period)
    inputs = Inputs(own, panel, ratio, outcomes, clipped(outcomes))
    members = roster(panel.shape[1] // ratio, ratio, period)
    record = min(steps - 1 + RECORD_FROM, origins.stop - 1)
    every = replace(origins, first=min(record, origins.first))
    fitted = _have_enough_pairs(inputs, members, every)
    fits = _fit_members(inputs, members, fitted, every, quantiles)
    starts, stops, ends = (bound[-2:] for bound in every.bounds())
    usual = np.array(
        [panel[low:high].mean(axis=0) for low, high in zip(starts, stops, strict=True)]
    )
    alone = [member.factors is None for member in members]
    known, asked = outcomes[record : origins.stop], slice(origins.first - every.first, None)
    uses_panel = fitted[np.logical_not(alone), asked].sum(axis=0) > 0
    if panel.size and not uses_panel.all():
        which = f" at {(~uses_panel).sum()} of {uses_panel.size} origins" * (uses_panel.size > 1)
        message = (
            f"The predictors are ignored{which}: using them takes {PAIRS_PER_COEFFICIENT} "
            "training pairs for each coefficient."
        )
        warnings.warn(message, McqWarning, stacklevel=4)
    paths = []
    for quantile, found in zip(quantiles.tolist(), fits, strict=True):
        forecasts = np.array([each.forecast for each in found])
        weights, shift = _pooled(forecasts, known, quantile, steps)
        own_weights, own_shift = _pooled(forecasts[alone], known, quantile, steps)
        last = weights[:, -2:]
        path = Path(
            names=[member.name for member in members],
            members=forecasts[:, asked] + zero,
            weights=weights[:, asked],
            shift=shift[asked],
            fitted=fitted[:, asked],
            uses_panel=uses_panel,
            without_panel=((own_weights * forecasts[alone]).sum(axis=0) + own_shift)[asked] + zero,
            own=(last * [each.own for each in found]).sum(axis=0),
            slopes=np.einsum("mt,mtn->tn", last, np.array([each.slopes for each in found])),
            deviations=panel[ends - 1] - usual,
        )
        paths.append(path)
    return paths


def _pooled(
    forecasts: Floats, outcomes: Floats, quantile: float, steps: int
) -> tuple[Floats, Floats]:
    """Weights and shifts. ``outcomes`` are those of the last origins, which have a record."""
    weights, shift = np.full_like(forecasts, 1 / len(forecasts)), np.zeros(forecasts.shape[1])
    late = slice(-outcomes.size, None)
    weights[:, late] = member_weights(forecasts[:, late], outcomes, quantile, steps)
    shift[late] = tracking((weights * forecasts).sum(axis=0)[late], outcomes, quantile, steps)
    return weights, shift


def _have_enough_pairs(inputs: Inputs, members: list[Member], origins: Origins) -> Bools:
    """(members, origins). The first member, the autoregression, always has."""
    (starts, stops, _), whole = origins.bounds(), Batch(inputs, origins)
    needs = [0, *(PAIRS_PER_COEFFICIENT * whole.n_coefficients(each) for each in members[1:])]
    return stops - starts >= np.array(needs)[:, None]


def _fit_members(
    inputs: Inputs, members: list[Member], fitted: Bools, origins: Origins, quantiles: Floats
) -> list[list[Fits]]:
    """By level and member: every origin's forecast, and the rest for the last two origins."""
    size = fitted.shape[1]
    # A batch ends wherever a member joins, so that each is in all of a batch or none of it.
    cuts = sorted({*(~fitted).sum(axis=1).tolist(), *range(0, size, BATCH), size})
    parts: list[list[list[Fits]]] = [[[] for _ in members] for _ in quantiles]
    for low, high in pairwise(cuts):
        batch = Batch(
            inputs, replace(origins, first=origins.first + low, stop=origins.first + high)
        )
        plain = batch.fit(members[0], quantiles)
        for m, member in enumerate(members):
            found = batch.fit(member, quantiles) if m and fitted[m, low] else plain
            for level, each in zip(parts, found, strict=True):
                level[m].append(Fits(each.forecast, each.own[-2:], each.slopes[-2:].copy()))
    return [[_joined(each) for each in level] for level in parts]


def _joined(parts: list[Fits]) -> Fits:
    return Fits(
        np.concatenate([each.forecast for each in parts]),
        np.concatenate([each.own for each in parts])[-2:],
        np.concatenate([each.slopes for each in parts])[-2:],
    )
