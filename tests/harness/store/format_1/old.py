import pandas as pd

import mcq

mcq.dgp("old")(lambda rng, T: mcq.Sample(y=rng.standard_normal(T)))
mcq.method("mean", lambda y, stage: {"value": y.mean() + stage["base"][0], "path": pd.Series(y)})
mcq.method("first", lambda y: {"value": y[0] if y[0] < 1 else 1 / 0})
mcq.experiment(
    "old",
    title="Stored by format 1",
    dgp="old",
    design={"T": [2, 3]},
    methods=["mean", "first"],
    stage=lambda: {"base": [0.5]},
    reps=6,
)
