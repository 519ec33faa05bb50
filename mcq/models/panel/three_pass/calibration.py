"""The filter's forecast variances, widened by what its analytic formulas leave out."""

import warnings

import numpy as np

from mcq.arrays import Floats
from mcq.errors import McqWarning
from mcq.models.panel.forecast_errors import ForecastErrors, warn_of_missed_signal
from mcq.models.panel.forecaster import PanelForecaster


def calibrated_variance(model: PanelForecaster, analytic: Floats, kind: str) -> Floats:
    """Held-out blocks of periods show the error that serial dependence hides within the sample."""
    data = model._training_data()
    if data is None:
        message = "This fit was saved without its data, so the interval is the analytic one: refit."
        warnings.warn(message, McqWarning, stacklevel=3)
        return analytic
    errors = ForecastErrors(model, data)
    held_out, residuals = errors.held_out(), errors.residuals
    if kind == "outcome":
        return np.maximum(analytic, np.mean(held_out**2))
    if np.mean(held_out**2) >= data.y.var():
        message = (
            "On held-out periods the fit forecasts y no better than its mean does. If weak factors "
            "drive y all the same, the interval is too narrow for the true conditional mean."
        )
        warnings.warn(message, McqWarning, stacklevel=3)
    # Estimation error lowers the loss within the sample by as much as it raises it outside.
    optimism = (np.mean(held_out**2) - np.mean(residuals**2)) / 2
    estimation = max(optimism, np.mean((held_out - residuals) ** 2))
    omitted, doubt = errors.omitted(residuals)
    warn_of_missed_signal(omitted, doubt, stacklevel=3)
    return np.maximum(analytic, estimation + errors.noise()) + max(omitted - doubt, 0.0)
