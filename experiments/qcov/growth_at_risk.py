"""Tables 5 to 8 and Figures 1 to 3: monthly Growth-at-Risk."""

import mcq

from ._applications import QAR_NOTE, QUANTILES, STAND_IN, backtest_r2, fitted_loss, tail_losses
from ._growth_figures import densities, fitted_quantiles, tail_means

SUBINDEXES = ["Risk", "Credit", "Leverage", "Nonfin-Leverage"]
FACTOR_METHODS = ["Qcov3PRF1", "Qcov3PRF2", "Qcov3PRF3", "PQR", "PCQR1", "PCQR2", "PCQR3"]
OTHER_PANEL = mcq.Difference(
    "The default panel is a stand-in: 39 financial series of FRED-MD, in place of the NFCI's "
    "indicators. Rows that use it are not replications. --set panel_file=FILE gives the true one.",
    "stand-in data",
    unless_set="panel_file",
)
TIMING = mcq.Difference(
    "These rows use the paper's own series, and the printed values appear to train on outcomes "
    "that are not known at the origin. Training on all outcomes up to the month before the target "
    "cuts the mean gap from 6.7 to 3.3 points at 3 months, and from 21.0 to 4.9 at 12. The "
    "experiments do not look ahead.",
    where={"method": ["NFCI", *SUBINDEXES]},
)
NOTES = [
    OTHER_PANEL.reason,
    "Industrial production and the NFCI's indexes are the paper's series, in later vintages, for "
    "2007-06 to 2023-12.",
    QAR_NOTE,
]

for number, horizon in [(5, 3), (6, 12)]:
    mcq.experiment(
        f"qcov.table{number}",
        title=f"Out-of-sample R² (%), IP growth {horizon} months ahead ({STAND_IN})",
        dgp="qcov.industrial_production",
        design={
            "window": ["rolling", "expanding"],
            "start": ["2011-08", "2015-10"],
            "tau": QUANTILES,
        },
        params={"horizon": horizon, "window_length": 50, "panel_file": ""},
        methods=["NFCI", *SUBINDEXES, *FACTOR_METHODS, "PCQR-LASSO", "QAR"],
        metrics=backtest_r2,
        layout=mcq.Layout(panels=("window", "start"), rows=("method",), columns=("tau",)),
        published=f"table{number}.csv",
        differences=[OTHER_PANEL, TIMING],
        notes=[
            *NOTES,
            "start is the first target date. A forecast uses only the outcomes known at its "
            f"origin, so the one for 2011-08 has {51 - 2 * horizon} training pairs; the rolling "
            "window then grows to 50.",
            "Printed values that are missing or illegible in the paper's text are left out.",
        ],
    )

mcq.experiment(
    "qcov.table7",
    title=f"In-sample check loss, IP growth ({STAND_IN})",
    dgp="qcov.industrial_production",
    design={"horizon": [3, 12], "tau": [0.05, 0.25, 0.5, 0.75, 0.95]},
    params={"panel_file": ""},
    methods=["NFCI", *FACTOR_METHODS, "QAR"],
    metrics=fitted_loss,
    layout=mcq.Layout(panels=("horizon",), rows=("method",), columns=("tau",)),
    published="table7.csv",
    differences=[OTHER_PANEL],
    figures={"figure1": fitted_quantiles},
    notes=[*NOTES, "The fits use the whole sample, so they are not forecasts."],
)

mcq.experiment(
    "qcov.table8",
    title=f"In-sample FZ0 loss of the 5% tails, IP growth ({STAND_IN})",
    dgp="qcov.industrial_production",
    design={"horizon": [3, 12]},
    params={"shift": 25.0, "panel_file": ""},
    methods=["NFCI", *FACTOR_METHODS, "QAR"],
    metrics=tail_losses,
    layout=mcq.Layout(
        panels=("horizon",),
        rows=("method",),
        columns=("metric",),
        digits={"fz0_shortfall": 3, "fz0_longrise": 3, "dates_crossed": 0, "dates_at_bound": 0},
    ),
    differences=[OTHER_PANEL],
    figures={"figure2": densities, "figure3": tail_means},
    notes=[
        *NOTES,
        "The paper's text has no numbers for this table. Its caption says out-of-sample and its "
        "Section 6.1.2 says in-sample; these fits are in-sample, so they are not forecasts.",
        "FZ0 needs a negative shortfall, so the shift (25 percentage points unless set) is "
        "subtracted from the outcome, quantile and shortfall, after mirroring for the longrise. "
        "Lower is better; compare losses only at one shift.",
        "Each date's skew-t is fitted to the 5, 25, 75 and 95% quantiles. The last two columns "
        "count the dates at which those crossed and were sorted, and at which the shape or the "
        "degrees of freedom ended at a bound.",
    ],
)
