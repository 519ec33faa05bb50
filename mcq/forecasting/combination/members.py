"""The quantile regressions that ``Combined`` pools, fitted at a run of origins."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcq.arrays import Bools, Floats, Ints
from mcq.evaluation.origins import Origins
from mcq.models.base.windows import Windows
from mcq.models.factors.components import principal_components
from mcq.models.panel.controls import NetWindows
from mcq.models.panel.passes import FactorSpace, quantile_pass, sample_quantiles

FEW_PREDICTORS = 5
# With fewer pairs than this for each coefficient, the autoregression takes a member's place.
PAIRS_PER_COEFFICIENT = 5
# The share of a regressor's variance that must be its own, and not the earlier regressors'.
NEW_VARIANCE = 1e-10


@dataclass(frozen=True)
class Member:
    """A regression on a set of ``own_regressors`` and on ``count`` factors of one kind."""

    name: str
    own: str
    factors: str | None = None
    count: int = 0
    memory: int | None = None


@dataclass(frozen=True)
class Fits:
    """By origin: the forecast, the part of it due to the target's past, and the panel's slopes."""

    forecast: Floats
    own: Floats
    slopes: Floats


def roster(n_series: int, ratio: int, period: int) -> list[Member]:
    """The plain autoregression first. Each of the others mends one way in which it fails."""
    members = [
        Member("QAR", "lags"),
        Member("Recent", "last", memory=max(10 * period, 60)),
        Member("Spread", "spread"),
        Member("Shock", "shock"),
        Member("Means", "means"),
        Member("Seasons", "seasons"),
    ]
    if n_series:
        members += [
            Member("PCQR", "means", "components", min(3, n_series)),
            Member("Qcov3PRF1", "clipped means", "qcov", 1),
        ]
    # The members with one control do best where the panel has more to say than the past.
    if n_series > FEW_PREDICTORS:
        members += [
            Member("3PRF", "clipped means", "3prf", 1),
            Member("Qcov3PRF2", "last", "qcov", 2),
        ]
    elif n_series:
        members.append(Member("QR", "lags", "series", n_series))
    if n_series and ratio > 1:
        members.append(Member("MF-Qcov3PRF", "last", "subperiods", 1))
    return members


@dataclass(frozen=True)
class Inputs:
    """Aligned rows. ``panel`` is clipped, with ``ratio`` sub-periods side by side."""

    own: dict[str, Floats]
    panel: Floats
    ratio: int
    outcomes: Floats
    clipped_outcomes: Floats


class Batch:
    """A run of origins, with the work that members and levels share."""

    def __init__(self, inputs: Inputs, origins: Origins) -> None:
        self.inputs, self.origins, self.rows = inputs, origins, slice(origins.stop)
        self.y, self.panel = inputs.outcomes[self.rows], inputs.panel[self.rows]
        self._net: dict[str, NetWindows] = {}

    def fit(self, member: Member, quantiles: Floats) -> list[Fits]:
        """The member's fits at each level."""
        memory = min(filter(None, (member.memory, self.origins.window)), default=None)
        calendar = Windows(self.y[:, None], *replace(self.origins, window=memory).bounds(), False)
        own = self.inputs.own[member.own][:, self.rows]
        fits, design = [], None
        for quantile in quantiles.tolist():
            if design is None or member.factors in ("qcov", "subperiods"):
                design = _Design(calendar, own, self._weights(member, quantile), self.panel)
            fits.append(design.fit(self.y, quantile))
        return fits

    def n_coefficients(self, member: Member) -> int:
        factors = self.inputs.ratio if member.factors == "subperiods" else member.count
        return 1 + len(self.inputs.own[member.own]) + factors

    @cached_property
    def _plain(self) -> Windows:
        by_period = self.panel.reshape(len(self.panel), self.inputs.ratio, -1).mean(axis=1)
        return Windows(np.ascontiguousarray(by_period), *self.origins.bounds(), True)

    def _net_of(self, own: str) -> NetWindows:
        if own not in self._net:
            self._net[own] = NetWindows(self._plain, self.inputs.own[own][:, self.rows].T)
        return self._net[own]

    def _weights(self, member: Member, quantile: float) -> Floats:
        """(origins, factors, columns): what each factor takes from each column of the panel."""
        if member.factors is None:
            return np.zeros((self.origins.stop - self.origins.first, 0, self.panel.shape[1]))
        windows, ratio = self._plain, self.inputs.ratio
        n_series = windows.X.shape[1]
        if member.factors == "series":
            weights = np.eye(n_series)[None]
        elif member.factors == "components":
            weights = principal_components(windows, member.count).weights
        else:
            windows = self._net_of(member.own)
            # A handful of series has no common level to take out of each cross-section.
            space = FactorSpace(windows, member.count, n_series > FEW_PREDICTORS)
            if member.factors == "3prf":
                space.add_proxy(self.inputs.clipped_outcomes[self.rows])
            else:
                space.add_proxy(sample_quantiles(windows, self.y, quantile)[1])
            for _ in range(member.count - 1):
                space.add_proxy(space.fit_quantile(self.y, quantile)[1])
            weights = space.weights
        spread = np.eye(ratio) if member.factors == "subperiods" else np.ones((1, ratio))
        stacked = np.einsum("wkn,cj->wkcjn", weights * windows.units[:, None], spread)
        return stacked.reshape(len(windows), -1, self.panel.shape[1])


class _Design:
    """Own regressors and factors in each window, centred on its training rows."""

    def __init__(self, windows: Windows, own: Floats, weights: Floats, panel: Floats) -> None:
        self.windows, self.weights, self.n_own = windows, weights, len(own)
        count, k, width = weights.shape
        self.columns = np.empty((count, self.n_own + k, len(panel)))
        self.columns[:, : self.n_own] = own
        factors = weights.reshape(count * k, width) @ panel.T
        self.columns[:, self.n_own :] = factors.reshape(count, k, len(panel))
        inside = self.columns * windows.training[:, None]
        self.means = inside.sum(axis=2) / windows.n_train[:, None]
        inside -= self.means[:, :, None]
        inside *= windows.training[:, None]
        self.used = _independent(inside @ inside.transpose(0, 2, 1), self.means, windows.n_train)

    def fit(self, y: Floats, quantile: float) -> Fits:
        coef, n_own = (
            quantile_pass(self.windows, self.columns, y, quantile, self.used)[0],
            self.n_own,
        )
        latest = self.columns[np.arange(len(coef)), :, self.windows.ends - 1]
        return Fits(
            forecast=coef[:, 0] + (coef[:, 1:] * latest).sum(axis=1),
            own=(coef[:, 1:] * (latest - self.means))[:, :n_own].sum(axis=1),
            slopes=(coef[:, None, 1 + n_own :] @ self.weights)[:, 0],
        )


def _independent(products: Floats, means: Floats, n_rows: Ints) -> Bools:
    """(windows, k): the columns that are neither flat nor explained by the ones before them."""
    total = np.einsum("wkk->wk", products).copy()
    used = total > NEW_VARIANCE**2 * n_rows[:, None] * means**2
    for j in range(used.shape[1]):
        used[:, j] &= (products[:, j, j] > NEW_VARIANCE * total[:, j]) & (
            used[:, :j].sum(axis=1) + 1 < n_rows
        )
        pivot = np.where(used[:, j], products[:, j, j], np.inf)
        products = products - products[:, :, j, None] * (products[:, j] / pivot[:, None])[:, None]
    return used
