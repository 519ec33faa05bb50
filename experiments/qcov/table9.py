import mcq

from ._applications import QAR_NOTE, STAND_IN, backtest_r2

mcq.experiment(
    "qcov.table9",
    title=f"Out-of-sample R² (%), real GDP growth one quarter ahead ({STAND_IN})",
    dgp="qcov.gdp",
    design={
        ("start", "window_length"): [("1981Q1", 40), ("1991Q1", 80), ("2001Q1", 120)],
        "tau": [0.05, 0.1, 0.25],
    },
    params={"window": "rolling", "ratio": 3, "panel_file": ""},
    methods=[
        *("QR", "QR-CFNAI", "QR-LASSO", "PCQR1", "PQR", "PQR-CFNAI"),
        *("Qcov3PRF1", "Qcov3PRF1-CFNAI", "MF-Qcov3PRF1", "MF-Qcov3PRF1-CFNAI", "QAR"),
    ],
    metrics=backtest_r2,
    layout=mcq.Layout(panels=("start", "window_length"), rows=("method",), columns=("tau",)),
    published="table9.csv",
    differences=[
        mcq.Difference(
            "The risk measures of Giglio, Kelly and Pruitt (2016) are replaced by 16 series of "
            "FRED-MD.",
            "stand-in data",
            unless_set="panel_file",
        )
    ],
    notes=[
        "The default panel is a stand-in: 16 spreads, exchange rates and stock-market series of "
        "FRED-MD, in place of the risk measures of Giglio, Kelly and Pruitt (2016). Its rows are "
        "not replications. --set panel_file=FILE gives the true one.",
        "The target is growth over four quarters, 1971Q1 to 2011Q4, and its current value is one "
        "more column of the panel. start is the first target date.",
        "QR-CFNAI adds the CFNAI to the regressors; the other CFNAI rows use it as the proxy.",
        QAR_NOTE,
    ],
)
