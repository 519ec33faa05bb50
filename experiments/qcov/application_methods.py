"""The rows of the empirical tables that take something other than the panel."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import mcq

from ._applications import WithInputs

if TYPE_CHECKING:
    import pandas as pd

NFCI_COLUMNS = {
    "NFCI": "NFCI",
    "Risk": "Risk",
    "Credit": "Credit",
    "Leverage": "Leverage",
    "Nonfin-Leverage": "Nonfinancial_Leverage",
}


def autoregression(y: pd.Series) -> WithInputs:
    """Quantile regression on the target's current value."""
    return WithInputs(mcq.QuantileRegression(), y.to_frame("current"))


def one_index(column: str, /, sample: mcq.Sample) -> WithInputs:
    """Quantile regression on the NFCI, or on one of its subindexes."""
    return WithInputs(mcq.QuantileRegression(), sample.indexes[[column]])


def cfnai_proxy(estimator: str, /, sample: mcq.Sample) -> WithInputs:
    """One factor, with the CFNAI of the predictors' own quarter as its proxy."""
    return WithInputs(getattr(mcq, estimator)(), proxies=sample.indexes[["CFNAI"]])


@mcq.method("QR", experiment="qcov.table9")
def every_series() -> mcq.QuantileRegression:
    """Quantile regression on every series."""
    return mcq.QuantileRegression()


@mcq.method("QR-CFNAI", experiment="qcov.table9")
def every_series_and_cfnai(sample: mcq.Sample) -> WithInputs:
    """Quantile regression on every series and the CFNAI."""
    return WithInputs(mcq.QuantileRegression(), sample.X.assign(CFNAI=sample.indexes["CFNAI"]))


for number in range(5, 11):
    mcq.method("QAR", autoregression, experiment=f"qcov.table{number}")

for number in range(5, 9):
    for name, column in NFCI_COLUMNS.items():
        mcq.method(name, partial(one_index, column), experiment=f"qcov.table{number}")

for name, estimator in [
    ("PQR-CFNAI", "PQR"),
    ("Qcov3PRF1-CFNAI", "Qcov3PRF"),
    ("MF-Qcov3PRF1-CFNAI", "MixedFrequencyQcov3PRF"),
]:
    mcq.method(name, partial(cfnai_proxy, estimator), experiment="qcov.table9")
