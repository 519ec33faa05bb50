"""The filter's forecast variances, widened by what its analytic formulas leave out."""

import warnings

import numpy as np

from mcq.arrays import Floats
from mcq.errors import McqWarning
from mcq.models.panel.forecast_errors import ForecastErrors, warn_if_unreliable
from mcq.models.panel.forecaster import PanelForecaster


def calibrated_variance(model: PanelForecaster, analytic: Floats, kind: str) -> Floats:
    """Held-out blocks of periods show the error that serial dependence hides within the sample."""
    data = model._training_data()
    if data is None:
        message = "This fit was saved without its data, so the interval is the analytic one: refit."
        warnings.warn(message, McqWarning, stacklevel=3)
        return analytic
    errors = ForecastErrors(model, data)
    loss = np.mean(errors.held_out**2)
    if kind == "outcome":
        return np.maximum(analytic, loss)
    omitted, doubt = errors.omitted(errors.residuals)
    weak = errors.is_weak() or loss >= data.net().y.var()
    warn_if_unreliable(weak, [(omitted, doubt)], "mean", stacklevel=3)
    # Estimation error lowers the loss within the sample by as much as it raises it outside.
    optimism = (loss - np.mean(errors.residuals**2)) / 2
    measured = max(optimism * errors.memory(), errors.instability() + errors.noise())
    return np.maximum(analytic, measured) + max(omitted - doubt, 0.0)
