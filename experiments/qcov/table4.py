import mcq

mcq.experiment(
    "qcov.table4",
    title="In-sample distance from the true conditional quantile, model (30)-(31): means",
    dgp="qcov.uniform_factors",
    design={
        "variant": ["a", "b", "b_text"],
        ("N", "T"): [(100, 100), (200, 200), (1000, 1000)],
        "tau": [0.05, 0.1, 0.25, 0.75, 0.9, 0.95],
    },
    methods=["Qcov3PRF3", "Qcov3PRF1", "PQR", "PCQR6"],
    metrics=mcq.in_sample,
    reps=1000,
    layout=mcq.Layout(panels=("variant",), rows=("N", "T", "tau"), columns=("metric", "method")),
    published="table4.csv",
    differences=[
        mcq.Difference(
            "In this one row the printed Qcov3PRF1 and PQR are as good as the paper's own at N = "
            "200 (MAE 0.880 and 0.805 against 0.873 and 0.796; ours are 1.06 and 0.98), so it may "
            "come from another design.",
            "unexplained",
            where={"variant": "a", "N": 100, "tau": 0.05},
        )
    ],
    notes=[
        "Variant b has all three relevant factors uniform on [0, 1] and skew-normal scales of 1, "
        "which is the design that gives the printed values. Variant b_text is the design as the "
        "paper's text has it, and has no printed values."
    ],
)
