# The whole public API. Editors and type checkers read it, and so does __init__.py, to load a name.
from mcq.data.catalogue import data_file as data_file
from mcq.data.fred import apply_codes as apply_codes
from mcq.data.fred import read_fred as read_fred
from mcq.data.frequency import series_frequencies as series_frequencies
from mcq.data.frequency import to_frequency as to_frequency
from mcq.data.joining import join_panels as join_panels
from mcq.data.missing import balance as balance
from mcq.data.panel import read_panel as read_panel
from mcq.data.several import read_panels as read_panels
from mcq.errors import CeilingWarning as CeilingWarning
from mcq.errors import ConvergenceWarning as ConvergenceWarning
from mcq.errors import DroppedSeriesWarning as DroppedSeriesWarning
from mcq.errors import FewerFactorsWarning as FewerFactorsWarning
from mcq.errors import InputError as InputError
from mcq.errors import McqWarning as McqWarning
from mcq.errors import SolverError as SolverError
from mcq.evaluation.accuracy import diebold_mariano as diebold_mariano
from mcq.evaluation.backtest import backtest as backtest
from mcq.evaluation.confidence_set import model_confidence_set as model_confidence_set
from mcq.evaluation.coverage import coverage_test as coverage_test
from mcq.evaluation.granger import granger_test as granger_test
from mcq.evaluation.optimality import mincer_zarnowitz as mincer_zarnowitz
from mcq.evaluation.rearrangement import rearrange as rearrange
from mcq.evaluation.scores import check_loss as check_loss
from mcq.evaluation.scores import fz0_loss as fz0_loss
from mcq.evaluation.scores import mean_r2 as mean_r2
from mcq.evaluation.scores import predictive_score as predictive_score
from mcq.evaluation.scores import quantile_crps as quantile_crps
from mcq.evaluation.scores import quantile_r2 as quantile_r2
from mcq.evaluation.skew_t import SkewT as SkewT
from mcq.evaluation.vector_backtest import backtest_var as backtest_var
from mcq.evaluation.vector_backtest import origin_factors as origin_factors
from mcq.forecasting.combination.estimator import Combined as Combined
from mcq.forecasting.result import Forecast as Forecast
from mcq.forecasting.workflow import forecast as forecast
from mcq.harness.define.definitions import Sample as Sample
from mcq.harness.define.definitions import dgp as dgp
from mcq.harness.define.definitions import experiment as experiment
from mcq.harness.define.definitions import method as method
from mcq.harness.define.differences import Difference as Difference
from mcq.harness.define.layout import Layout as Layout
from mcq.harness.define.metrics import factors_used as factors_used
from mcq.harness.define.metrics import in_sample as in_sample
from mcq.harness.define.metrics import out_of_sample as out_of_sample
from mcq.harness.plan.parts import Data as Data
from mcq.harness.store.records import Values as Values
from mcq.harness.summarise.comparison import compare as compare
from mcq.harness.summarise.summaries import summarize_cells as summarize_cells
from mcq.inference.directions import qar_checks as qar_checks
from mcq.inference.predictability import predictability_test as predictability_test
from mcq.inference.results import HypothesisTest as HypothesisTest
from mcq.inference.specification import qar_diagnosis as qar_diagnosis
from mcq.inference.specification import qar_test as qar_test
from mcq.models.autoregression.gaussian_var import GarchVAR as GarchVAR
from mcq.models.autoregression.gaussian_var import GaussianVAR as GaussianVAR
from mcq.models.autoregression.quantile_autoregression import (
    QuantileAutoregression as QuantileAutoregression,
)
from mcq.models.autoregression.quantile_favar import QuantileFAVAR as QuantileFAVAR
from mcq.models.autoregression.quantile_var import QuantileVAR as QuantileVAR
from mcq.models.autoregression.volatility_var import (
    StochasticVolatilityVAR as StochasticVolatilityVAR,
)
from mcq.models.base.sharing import shared as shared
from mcq.models.factors.principal_factors import PrincipalFactors as PrincipalFactors
from mcq.models.factors.principal_factors import volatility_factor as volatility_factor
from mcq.models.factors.quantile_factors import QuantileFactorModel as QuantileFactorModel
from mcq.models.factors.quantile_factors import count_factors as count_factors
from mcq.models.panel.dynamic_factors import DynamicFactorRegression as DynamicFactorRegression
from mcq.models.panel.fast_pqr import FastPQR as FastPQR
from mcq.models.panel.mixed_frequency import MixedFrequencyQcov3PRF as MixedFrequencyQcov3PRF
from mcq.models.panel.mixed_frequency import stack_subperiods as stack_subperiods
from mcq.models.panel.pcqr import PCQR as PCQR
from mcq.models.panel.pcr import PCR as PCR
from mcq.models.panel.pqr import PQR as PQR
from mcq.models.panel.qcov3prf import Qcov3PRF as Qcov3PRF
from mcq.models.panel.quantile_covariance import quantile_covariance as quantile_covariance
from mcq.models.panel.quantile_covariance import (
    quantile_partial_covariance as quantile_partial_covariance,
)
from mcq.models.panel.quantile_lasso import PCQRLasso as PCQRLasso
from mcq.models.panel.quantile_lasso import QRLasso as QRLasso
from mcq.models.panel.selection import LeastAngle as LeastAngle
from mcq.models.panel.selection import TargetedPCR as TargetedPCR
from mcq.models.panel.three_pass.filter import ThreePassFilter as ThreePassFilter
from mcq.models.regression.quantile_process import plot_coefficients as plot_coefficients
from mcq.models.regression.quantile_regression import QuantileRegression as QuantileRegression
from mcq.models.regression.quantreg import quantreg as quantreg
from mcq.reports.charts import fan_chart as fan_chart
from mcq.reports.forecasts.folder import save_forecast as save_forecast
from mcq.reports.line_figure import line_figure as line_figure
from mcq.reports.printed_run import Run as Run
from mcq.running.api import run as run

__version__: str
