import mcq

mcq.experiment(
    "qcov.table2",
    title="Out-of-sample R² (%) for the median, heavy-tailed model (28): medians",
    dgp="qcov.heavy_tails",
    design={
        ("N", "T"): [(100, 200), (200, 400)],
        "rho": [0, 0.2, 0.4, 0.6, 0.8],
        ("alpha_f", "alpha_g"): [(0, 0), (0.6, 0.3), (0.3, 0.6)],
    },
    params={"tau": 0.5},
    methods=["Qcov3PRF2", "Qcov3PRF1", "PQR", "PCQR4", "3PRF2", "PCR4"],
    metrics=mcq.out_of_sample,
    summary="median",
    reps=1000,
    layout=mcq.Layout(rows=("rho", "alpha_f", "alpha_g"), columns=("N", "T", "method")),
    published="table2.csv",
    figures={"r2_by_rho": mcq.line_figure("rho", rows="N", columns="alpha_f", ylabel="R² (%)")},
    notes=[
        "The factors' standard deviations 1, 1.5, 2 and 2.5 are those of their innovations.",
        "3PRF2 and PCR4 forecast the mean, and are scored by the same check loss as the rest.",
    ],
)
