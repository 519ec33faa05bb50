"""Qcov3PRF for a low-frequency target and high-frequency predictors."""

import re
from typing import Any, overload

import numpy as np
import pandas as pd

from mcq.arrays import Bools, Floats, Matrix
from mcq.errors import InputError
from mcq.models.base.calendar import shared_calendar
from mcq.models.base.checks import as_matrix, check_choice, check_count, check_quantile
from mcq.models.base.estimator import Labelled, Unlabelled
from mcq.models.base.windows import Windows
from mcq.models.panel.forecaster import WindowFits, report_fewer_factors
from mcq.models.panel.passes import FactorSpace, quantile_pass, sample_quantiles
from mcq.models.panel.qcov3prf import Qcov3PRF
from mcq.models.panel.training import Training


@overload
def stack_subperiods(X: Labelled, ratio: int = 3, *, freq: str | None = None) -> pd.DataFrame: ...
@overload
def stack_subperiods(X: Unlabelled, ratio: int = 3, *, freq: str | None = None) -> Floats: ...
def stack_subperiods(
    X: Matrix, ratio: int = 3, *, freq: str | None = None
) -> pd.DataFrame | Floats:
    """Put each ``ratio`` consecutive rows of ``X`` side by side, the earliest first.

    A DataFrame's columns become ``name[1]`` to ``name[ratio]``, and a row takes the label of its
    last sub-period. With dates and a ``freq`` such as ``"Q"``, rows are labelled by that calendar
    period instead, and each period must be complete.
    """
    ratio, panel = check_count(ratio, "ratio"), as_matrix(X, allow_missing=True)
    index = None if freq is None else _whole_periods(X, ratio, freq)
    if len(panel) % ratio:
        raise InputError(
            f"X has {len(panel)} rows, which is not a multiple of ratio={ratio}; "
            "drop the incomplete period."
        )
    stacked = panel.reshape(len(panel) // ratio, -1).copy()
    if not isinstance(X, pd.DataFrame | pd.Series):
        return stacked
    columns = [f"{name}[{j + 1}]" for j in range(ratio) for name in pd.DataFrame(X).columns]
    return pd.DataFrame(stacked, X.index[ratio - 1 :: ratio] if index is None else index, columns)


def _whole_periods(X: Any, ratio: int, freq: str) -> pd.Index:
    dates = getattr(X, "index", None)
    if not isinstance(dates, pd.DatetimeIndex | pd.PeriodIndex):
        raise InputError("freq needs an X that is indexed by dates.")
    shared_calendar(X=X)
    try:
        periods = dates.asfreq(freq) if isinstance(dates, pd.PeriodIndex) else dates.to_period(freq)
    except ValueError as error:
        raise InputError(f"freq={freq!r} is not a period frequency: {error}.") from None
    calendar = pd.period_range(periods[0], periods[-1])
    for period, count in periods.value_counts().reindex(calendar, fill_value=0).items():
        if count != ratio:
            raise InputError(f"{period} has {count} rows of X, but ratio is {ratio}.")
    return calendar


class MixedFrequencyQcov3PRF(Qcov3PRF):
    """``Qcov3PRF`` with ``ratio`` observations of each series in a period of ``y``.

    A row of ``X`` holds a period's sub-periods side by side, as ``stack_subperiods`` gives them;
    ``y`` and ``proxies`` have one row a period. Series are standardised at the high frequency.
    Pass 1 uses their sum over the period (``aggregation="flow"``) or their last value
    (``"stock"``), and Pass 2 gives factors for every sub-period. Pass 3 aggregates those in the
    same way (``pass3="aggregated"``), or gives each sub-period its own slopes (``"separate"``).
    Chavez-Lopez and Lee (2025), Algorithm 5 and Remark 1.

    The fitted attributes are those of ``Qcov3PRF``. Under ``"separate"`` each factor counts
    ``ratio`` times, once for each sub-period.
    """

    def __init__(
        self,
        quantile: float = 0.5,
        n_factors: int = 1,
        *,
        ratio: int = 3,
        aggregation: str = "flow",
        pass3: str = "aggregated",
        standardize: bool = True,
    ) -> None:
        super().__init__(quantile, n_factors, standardize=standardize)
        self.ratio = ratio
        self.aggregation = aggregation
        self.pass3 = pass3

    def _batches_controls(self) -> bool:
        return False

    def _fit_data(self, data: Training, labels: Matrix) -> None:
        _check_stacking(getattr(labels, "columns", ()), check_count(self.ratio, "ratio"))
        super()._fit_data(data, labels)

    def _fit_windows(self, windows: Windows, y: Floats, proxies: Floats | None) -> WindowFits:
        quantile, ratio = check_quantile(self.quantile), check_count(self.ratio, "ratio")
        check_choice(self.aggregation, "aggregation", ("flow", "stock"))
        check_choice(self.pass3, "pass3", ("aggregated", "separate"))
        wanted = check_count(self.n_factors, "n_factors") if proxies is None else proxies.shape[1]
        aggregate = np.ones(ratio) if self.aggregation == "flow" else np.eye(ratio)[-1]
        regressors = np.eye(ratio) if self.pass3 == "separate" else aggregate[None]
        fine = _high_frequency(windows, ratio)
        windows.check_factor_count(wanted * len(regressors))
        fine.check_factor_count(wanted, series_lost=1)
        space = FactorSpace(fine, wanted)

        def add_proxy(above: Bools) -> None:
            spread = windows.demean(above)[:, :, None] * aggregate
            space.add_loadings(fine.covary(spread.reshape(len(windows), -1)))

        if proxies is None:
            above = sample_quantiles(windows, y, quantile)[1]
            for _ in range(wanted):
                add_proxy(above)
                fits, above = _third_pass(windows, space, regressors, y, quantile)
        else:
            for proxy in proxies.T:
                add_proxy(sample_quantiles(windows, proxy, quantile)[1])
            fits = _third_pass(windows, space, regressors, y, quantile)[0]
        cause = "the proxies' indicators coincide or are constant"
        report_fewer_factors(fits, wanted * len(regressors), cause)
        return fits


def _check_stacking(columns: Any, ratio: int) -> None:
    """Columns labelled as by ``stack_subperiods`` must lie as it lays them out for ``ratio``."""
    labels = [str(label) for label in columns]
    if not all(re.search(r"\[\d+\]$", label) for label in labels):
        return
    names = [label.rpartition("[")[0] for label in labels]
    series = names[: len(names) // ratio]
    expected = [f"{name}[{j + 1}]" for j in range(ratio) for name in series]
    if 1 < len(set(names)) < len(names) and labels != expected:
        raise InputError(
            f"The columns of X are not those of mcq.stack_subperiods with ratio={ratio}: "
            f"every series' [1] must come first, and so on to [{ratio}], in the same order."
        )


def _high_frequency(windows: Windows, ratio: int) -> Windows:
    """The same windows, with one row for each sub-period."""
    n_rows, width = windows.X.shape
    if width % ratio:
        raise InputError(
            f"X has {width} columns, which is not a multiple of ratio={ratio}. Each row must "
            "hold a period's sub-periods side by side, as mcq.stack_subperiods gives them."
        )
    X = (windows.X + windows.level).reshape(n_rows * ratio, -1)
    starts, stops, ends = windows.starts * ratio, windows.stops * ratio, windows.ends * ratio
    return Windows(X, starts, stops, ends, windows.standardize)


def _third_pass(
    windows: Windows, space: FactorSpace, regressors: Floats, y: Floats, quantile: float
) -> tuple[WindowFits, Bools]:
    """Regress on the combinations of each factor's sub-periods that ``regressors`` lists."""
    raw = space.weights[:, : space.size] * space.windows.units[:, None]
    stacked = np.einsum("wkn,cj->wkcjn", raw, regressors)
    stacked = stacked.reshape(len(windows), -1, windows.X.shape[1])
    weights = stacked / np.where(windows.varies, windows.units, np.inf)[:, None]
    used = weights.any(axis=2)
    coef, above = quantile_pass(windows, windows.project(weights), y, quantile, used)
    return WindowFits(weights, coef, used.sum(axis=1)), above
