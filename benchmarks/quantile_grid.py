"""A bivariate quantile VAR's 100-quantile grid over rolling windows, against R's rq.fit.br."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from timing import report, run_r, seconds

import mcq

# R starts every fit afresh, so it times one window in EVERY and the time is scaled up.
WINDOW, EVERY = 400, 20


def samples() -> dict[str, np.ndarray]:
    if folder := os.environ.get("MCQ_DATA"):
        fred = mcq.read_fred(Path(folder, "fred-md-2022-07.csv"), codes={"UNRATE": 1})
        nfci = mcq.to_frequency(mcq.read_panel(Path(folder, "nfci-fred-2023-02.csv")), "monthly")
        pairs = {name: fred[[name]].join(nfci) for name in ("INDPRO", "UNRATE")}
        return {name: pair.dropna().to_numpy() for name, pair in pairs.items()}
    values = np.random.default_rng(0).standard_t(5, (618, 2))
    for t in range(1, len(values)):
        values[t] += np.array([[0.3, -0.2], [0.0, 0.9]]) @ values[t - 1]
    return {"Simulated": values}


def rolling_fits(values: np.ndarray) -> Iterator[mcq.QuantileVAR]:
    """The fits of ``backtest_var``, without its simulations."""
    model = mcq.QuantileVAR()
    for first in range(len(values) - WINDOW + 1):
        model._fit(values[first : first + WINDOW], [0, 1], 1 if first else None)
        yield model


def total_loss(coef: pd.DataFrame, rows: np.ndarray) -> float:
    design = np.column_stack([np.ones(len(rows) - 1), rows[:-1], rows[1:, 0]])
    equation, level = (coef.index.get_level_values(k).to_numpy() for k in range(2))
    residuals = rows[1:, equation] - design @ coef.to_numpy().T
    return float(np.sum(residuals * (level - (residuals < 0))))


def compare(name: str, values: np.ndarray) -> None:
    losses = [
        total_loss(model.coef_, values[first : first + WINDOW])
        for first, model in enumerate(rolling_fits(values))
        if first % EVERY == 0
    ]
    script, settings = Path(__file__).with_suffix(".R"), np.array([WINDOW, EVERY])
    theirs, their_loss = run_r(script, Y=values, settings=settings)
    count, ours = len(values) - WINDOW + 1, seconds(lambda: list(rolling_fits(values)))
    report(f"{name}, {count} windows", ours, "R", theirs * count / len(losses))
    print(f"Total loss in R's {len(losses)} windows: mcq {sum(losses):.8f}, R {their_loss:.8f}")


if __name__ == "__main__":
    for name, values in samples().items():
        compare(name, values)
