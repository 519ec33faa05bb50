import mcq

mcq.experiment(
    "qcov.table3",
    title="Out-of-sample R² (%), heteroskedastic model (29): medians",
    dgp="qcov.heteroskedastic",
    design={
        ("N", "T"): [(100, 200), (200, 400)],
        "tau": [0.1, 0.25, 0.5, 0.75, 0.9],
        "rho": [0, 0.2, 0.4, 0.6, 0.8],
    },
    methods=["Qcov3PRF2", "Qcov3PRF1", "PQR", "PCQR4"],
    metrics=mcq.out_of_sample,
    summary="median",
    reps=1000,
    layout=mcq.Layout(rows=("tau", "rho"), columns=("N", "T", "method")),
    published="table3.csv",
    figures={"r2_by_rho": mcq.line_figure("rho", rows="N", columns="tau", ylabel="R² (%)")},
    notes=["The factors are independent and normal."],
)
