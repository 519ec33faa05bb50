import mcq

from ._applications import QAR_NOTE, QUANTILES, backtest_r2

mcq.experiment(
    "qcov.table10",
    title="Out-of-sample R² (%), global temperature one year ahead from CO2 emissions",
    dgp="qcov.climate",
    design={
        "target": ["index", "difference"],
        "window": ["rolling", "expanding"],
        "tau": QUANTILES,
    },
    params={"start": 2001, "window_length": 70},
    methods=[
        *(f"Qcov3PRF{count}" for count in range(1, 6)),
        "PQR",
        *(f"PCQR{count}" for count in range(1, 6)),
        "PCQR-LASSO",
        "QAR",
    ],
    metrics=backtest_r2,
    layout=mcq.Layout(panels=("target", "window"), rows=("method",), columns=("tau",)),
    published="table10.csv",
    differences=[
        mcq.Difference(
            "The panel has 71 countries where the paper has 86, and the files are later vintages. "
            "The mean gap is 5.1 points for Qcov3PRF and 3.2 for PCQR.",
        ),
        mcq.Difference(
            "The paper does not give its penalty, and the row turns on it. On average the pivotal "
            "rule is 15 points below the printed values, 10 below when refitted, cross-validation "
            "7 above and the BIC 36 above. None reproduces them: the mean absolute gaps are 17.6, "
            "14.1, 19.2 and 37.0.",
            where={"method": [f"PCQR-LASSO{rule}" for rule in ("", "-refit", "-cv", "-bic")]},
        ),
    ],
    notes=[
        "The panel is the growth of emissions in the 71 countries where they are positive "
        "throughout 1929-2021 (the paper has 86), with the target's current value as one more "
        "column. The forecasts are for 2001 to 2021.",
        "The printed values stand beside the index itself, which is the departure from the "
        "1951-1980 mean. Its first difference, which the paper's note names, is far from them.",
        "The paper prints one PQR row for both windows, so it is left out.",
        QAR_NOTE,
    ],
)
