"""Keeps the module paths of earlier releases importable, since pickles name classes by them."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# A released module, and the modules that now hold its names, separated by spaces.
MOVED = {
    "harness.comparison": "harness.summarise.comparison",
    "harness.definitions": "harness.define.definitions",
    "harness.forecasting": "harness.define.metrics",
    "harness.sample": "harness.define.sample",
    "harness.summaries": "harness.summarise.summaries",
    "kernels.factor_em": "kernels.factors.factor_em",
    "kernels.kalman": "kernels.factors.kalman",
    "models.calendar": "models.base.calendar",
    "models.checks": "models.base.checks",
    "models.coefficient_table": "models.base.coefficient_table",
    "models.components": "models.factors.components",
    "models.criteria": "models.factors.criteria",
    "models.dynamic_factors": "models.panel.dynamic_factors",
    "models.factor_errors": "models.factors.standard_errors",
    "models.factor_model": "models.factors.factor_model",
    "models.fast_pqr": "models.panel.fast_pqr",
    "models.gaussian_var": "models.autoregression.gaussian_var",
    "models.iqr": "models.factors.iqr",
    "models.krylov": "models.panel.three_pass.degrees_of_freedom",
    "models.lags": "models.autoregression.lags",
    "models.least_squares": "models.panel.least_squares",
    "models.linear": "models.base.estimator",
    "models.mean_passes": "models.panel.three_pass.balanced",
    "models.mixed_frequency": "models.panel.mixed_frequency",
    "models.panel_forecaster": "models.panel.forecaster",
    "models.passes": "models.panel.passes",
    "models.pcqr": "models.panel.pcqr",
    "models.pcr": "models.panel.pcr",
    "models.pivotal_penalty": "models.regression.pivotal_penalty",
    "models.pqr": "models.panel.pqr",
    "models.principal_factors": "models.factors.principal_factors",
    "models.qcov3prf": "models.panel.qcov3prf",
    "models.quantile_autoregression": "models.autoregression.quantile_autoregression",
    "models.quantile_covariance": "models.panel.quantile_covariance",
    "models.quantile_errors": "models.regression.standard_errors",
    "models.quantile_factors": "models.factors.quantile_factors",
    "models.quantile_favar": "models.autoregression.quantile_favar",
    "models.quantile_forecaster": "models.panel.quantile_forecaster",
    "models.quantile_lasso": "models.panel.quantile_lasso",
    "models.quantile_process": "models.regression.quantile_process",
    "models.quantile_regression": "models.regression.quantile_regression",
    "models.quantile_var": "models.autoregression.quantile_var",
    "models.quantreg": "models.regression.quantreg",
    "models.regression_passes": "models.panel.three_pass.unbalanced",
    "models.resampling": "models.base.resampling",
    "models.selection": "models.panel.selection",
    "models.sharing": "models.base.sharing",
    "models.three_pass": "models.panel.three_pass.filter",
    "models.three_pass_errors": "models.panel.three_pass.standard_errors",
    "models.vector_model": "models.autoregression.vector_model",
    "models.volatility_var": "models.autoregression.volatility_var",
    "models.windows": "models.base.windows",
    "reports.run": "running.api",
    "harness.results": "reports.printed_run harness.store.records harness.define.layout",
    "harness.notices": "harness.summarise.results",
}


class MovedModules:
    """An import hook that Python asks last, for modules that it did not find."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith("mcq.") and name.removeprefix("mcq.") in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]  # importlib.abc is slow to load
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(MOVED[module.__name__.removeprefix("mcq.")].split()):
            names = vars(import_module(f"mcq.{home}"))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})
