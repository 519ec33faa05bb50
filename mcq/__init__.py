"""Quantile factor econometrics: exact, fast estimators and a Monte Carlo harness.

The names listed here are the whole public API. Each loads on first use, so that the command
line does not wait for scikit-learn or Numba before it needs them.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "data.catalogue": ["data_file"],
    "data.fred": ["apply_codes", "read_fred"],
    "data.frequency": ["to_frequency"],
    "data.missing": ["balance"],
    "data.panel": ["read_panel"],
    "errors": [
        "CeilingWarning",
        "ConvergenceWarning",
        "DroppedSeriesWarning",
        "FewerFactorsWarning",
        "InputError",
        "McqWarning",
        "SolverError",
    ],
    "evaluation.accuracy": ["diebold_mariano"],
    "evaluation.backtest": ["backtest"],
    "evaluation.coverage": ["coverage_test"],
    "evaluation.granger": ["granger_test"],
    "evaluation.optimality": ["mincer_zarnowitz"],
    "evaluation.rearrangement": ["rearrange"],
    "evaluation.scores": [
        "check_loss",
        "fz0_loss",
        "mean_r2",
        "predictive_score",
        "quantile_crps",
        "quantile_r2",
    ],
    "evaluation.skew_t": ["SkewT"],
    "evaluation.vector_backtest": ["backtest_var", "origin_factors"],
    "harness.comparison": ["compare"],
    "harness.definitions": ["Sample", "dgp", "experiment", "method"],
    "harness.forecasting": ["factors_used", "in_sample", "out_of_sample"],
    "harness.results": ["Layout", "Run", "Values"],
    "harness.summaries": ["summarize_cells"],
    "inference.results": ["HypothesisTest"],
    "inference.specification": ["qar_diagnosis", "qar_test"],
    "models.dynamic_factors": ["DynamicFactorRegression"],
    "models.fast_pqr": ["FastPQR"],
    "models.gaussian_var": ["GarchVAR", "GaussianVAR"],
    "models.mixed_frequency": ["MixedFrequencyQcov3PRF", "stack_subperiods"],
    "models.pcqr": ["PCQR"],
    "models.pcr": ["PCR"],
    "models.pqr": ["PQR"],
    "models.principal_factors": ["PrincipalFactors", "volatility_factor"],
    "models.qcov3prf": ["Qcov3PRF"],
    "models.quantile_autoregression": ["QuantileAutoregression"],
    "models.quantile_covariance": ["quantile_covariance", "quantile_partial_covariance"],
    "models.quantile_factors": ["QuantileFactorModel", "count_factors"],
    "models.quantile_favar": ["QuantileFAVAR"],
    "models.quantile_lasso": ["PCQRLasso", "QRLasso"],
    "models.quantile_process": ["plot_coefficients"],
    "models.quantile_regression": ["QuantileRegression"],
    "models.quantile_var": ["QuantileVAR"],
    "models.quantreg": ["quantreg"],
    "models.selection": ["LeastAngle", "TargetedPCR"],
    "models.sharing": ["shared"],
    "models.three_pass": ["ThreePassFilter"],
    "models.volatility_var": ["StochasticVolatilityVAR"],
    "reports.charts": ["fan_chart"],
    "reports.line_figure": ["line_figure"],
    "reports.run": ["run"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'mcq' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"mcq.{_HOME[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
