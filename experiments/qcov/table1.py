import mcq

mcq.experiment(
    "qcov.table1",
    title="Out-of-sample R² (%), location-scale model (27): medians",
    dgp="qcov.location_scale",
    design={
        ("N", "T"): [(100, 200), (200, 400)],
        "tau": [0.1, 0.25, 0.5, 0.75, 0.9],
        "rho": [0, 0.2, 0.4, 0.6, 0.8],
    },
    methods=["Qcov3PRF3", "Qcov3PRF2", "Qcov3PRF1", "PQR", "PCQR6"],
    metrics=mcq.out_of_sample,
    summary="median",
    reps=1000,
    layout=mcq.Layout(rows=("tau", "rho"), columns=("N", "T", "method")),
    published="table1.csv",
    figures={
        "r2_by_rho": mcq.line_figure("rho", rows="N", columns="tau", ylabel="Out-of-sample R² (%)")
    },
    notes=[
        "The shock's 1/sqrt(2) is its standard deviation, and the predictors' noise is "
        "Sigma_N e Sigma_T as printed, with no square root or rescaling.",
        "Predictors are standardised in each expanding window, which includes the forecast row.",
        "PQR has a constant in Pass 2.",
    ],
)
