"""The factor-augmented quantile VAR of Surprenant (2025)."""

from typing import Any, Self

import numpy as np

from mcq.arrays import Floats, Matrix, Vector
from mcq.errors import InputError
from mcq.models.autoregression.quantile_var import QuantileVAR
from mcq.models.autoregression.vector_model import variable_names
from mcq.models.base import checks
from mcq.models.base.calendar import shared_calendar
from mcq.models.factors.principal_factors import PrincipalFactors
from mcq.models.factors.quantile_factors import QuantileFactorModel


class QuantileFAVAR(QuantileVAR):
    """A quantile VAR with factors of a standardised panel, ordered after the first variable.

    ``factors="pca"`` adds the first principal component. ``"iqr"`` adds one quantile factor at
    each of ``factor_quantiles``, the best of ``n_init`` starts seeded by ``random_state``.
    """

    def __init__(
        self,
        lags: int = 1,
        *,
        n_quantiles: int = 100,
        factors: str = "pca",
        factor_quantiles: Vector = (0.05, 0.95),
        n_init: int = 2,
        random_state: int = 0,
    ) -> None:
        super().__init__(lags, n_quantiles=n_quantiles)
        self.factors = factors
        self.factor_quantiles = factor_quantiles
        self.n_init = n_init
        self.random_state = random_state

    def fit(self, Y: Matrix, panel: Matrix | None = None) -> Self:
        """``panel`` has the same rows as ``Y``."""
        if panel is None:
            raise InputError("QuantileFAVAR needs a panel: fit(Y, panel).")
        shared_calendar(Y=Y, panel=panel)
        values = checks.as_matrix(Y, "Y")
        names = variable_names(Y, values.shape[1])
        self._fit_with(values, names, self.extract_factors(panel), None)
        self.n_features_in_ = values.shape[1]
        return self

    def extract_factors(self, panel: Matrix) -> Floats:
        """The factors (rows, k) that ``fit`` would take from this panel."""
        checks.check_choice(self.factors, "factors", ("pca", "iqr"))
        if self.factors == "pca":
            return np.asarray(PrincipalFactors(1).fit(panel).factors_)
        options: dict[str, Any] = {"n_init": self.n_init, "random_state": self.random_state}
        levels = checks.check_quantiles(self.factor_quantiles).ravel()
        models = (QuantileFactorModel(level, 1, standardize=True, **options) for level in levels)
        return np.hstack([model.fit(panel).factors_ for model in models])

    def _fit_with(
        self, values: Floats, names: list[Any], factors: Floats, dropped: int | None
    ) -> None:
        added = ["factor"]
        if self.factors == "iqr":
            added = [f"factor({level:g})" for level in np.ravel(self.factor_quantiles)]
        if factors.shape != (len(values), len(added)):
            raise InputError(
                f"Expected factors of shape {len(values), len(added)}, not {factors.shape}."
            )
        if clash := set(added) & set(names):
            raise InputError(
                f"Rename the column {clash.pop()!r}: the model's factor has that name."
            )
        stacked = np.column_stack([values[:, :1], factors, values[:, 1:]])
        self._fit(stacked, [names[0], *added, *names[1:]], dropped)
