"""Size and power of the tests of whether a panel predicts a target."""

import warnings
from typing import Any

import numpy as np
from numpy.random import Generator

import mcq

from ._filters import lfilter

LEVEL = 0.05
BURN_IN = 100
N_SHIFTS = 19  # a rank test keeps its size with few shifts, and loses some power
EFFECT = 0.5
HORIZON = 12
SHOCKS = ("AR(1)", "overlap", "volatile", "own lag")

ESTIMATORS: dict[str, Any] = {
    "Qcov3PRF": lambda: mcq.Qcov3PRF(0.1),
    "PQR": lambda: mcq.PQR(0.05),
    "FastPQR": lambda: mcq.FastPQR(0.5),
    "MixedFrequencyQcov3PRF": lambda: mcq.MixedFrequencyQcov3PRF(0.25),
    "ThreePassFilter": lambda: mcq.ThreePassFilter(),
    "TargetedPCR": lambda: mcq.TargetedPCR(2, 10),
    "LeastAngle": lambda: mcq.LeastAngle(5),
    "PCQR": lambda: mcq.PCQR(0.1),
}


@mcq.dgp("calibration.unrelated")
def unrelated(
    rng: Generator, T: int, N: int = 48, persistence: float = 0.0, shocks: str = "AR(1)"
) -> "mcq.Sample":
    """Two factors and noise, all AR(1), and a target that is unrelated to them.

    The target is an AR(1) too, or with ``overlap`` a sum of twelve shocks. ``volatile`` doubles
    the scale of every shock in the first half. With ``own lag``, the panel also loads on the
    target's last value, which is the control.
    """
    if shocks not in SHOCKS or not 0 <= persistence < 1:
        raise ValueError(f"shocks must be one of {SHOCKS}, and persistence lie in [0, 1)")
    news = rng.standard_normal((BURN_IN + T, N + 3))
    if shocks == "volatile":
        news[: BURN_IN + T // 2] *= 2
    paths = lfilter([(1 - persistence**2) ** 0.5], [1, -persistence], news, axis=0)
    if shocks == "overlap":
        paths[:, 0] = lfilter(np.full(HORIZON, HORIZON**-0.5), 1, news[:, 0])
    X = paths[-T:, 1:3] @ rng.standard_normal((2, N)) + paths[-T:, 3:]
    lag = paths[-T - 1 : -1, :1] if shocks == "own lag" else None
    if lag is not None:
        X += lag * rng.standard_normal(N)
    return mcq.Sample(X=X, y=paths[-T:, 0], factor=paths[-T:, 1], controls=lag)


def rejections(sample: "mcq.Sample", estimator: str, test: str) -> dict[str, float]:
    """Percent rejected under the null, and with the first factor added to the target."""

    def pvalue(y: Any) -> float:
        model = ESTIMATORS[estimator]()
        if test == "predictability_test":
            options = {"controls": sample.controls, "n_shifts": N_SHIFTS}
            return mcq.predictability_test(model, sample.X, y, **options).pvalue
        model.fit(sample.X, y, controls=sample.controls)
        textbook = "paper" if estimator == "ThreePassFilter" else "kernel"
        se = {"summary": None, "hac summary": "hac", "textbook summary": textbook}[test]
        return float(model.summary(se=se, n_shifts=N_SHIFTS)["pvalue"].iloc[0])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcq.McqWarning)
        size, power = pvalue(sample.y), pvalue(sample.y + EFFECT * sample.factor)
    return {"size": 100.0 * (size <= LEVEL), "power": 100.0 * (power <= LEVEL)}


mcq.method("rejections", rejections, experiment="calibration.predictability")

AXES = ("T", "persistence", "shocks")
PLAIN = {AXES: [(100, 0.0, "AR(1)"), (300, 0.8, "AR(1)")]}
HARD = {
    AXES: [
        (100, 0.9, "AR(1)"),
        (200, 0.8, "overlap"),
        (200, 0.5, "volatile"),
        (200, 0.8, "own lag"),
    ]
}
WITH_SUMMARY, MAIN = list(ESTIMATORS)[:5], ["Qcov3PRF", "ThreePassFilter"]

mcq.experiment(
    "calibration.predictability",
    title="Size and power (%) at the 5% level of the tests that a panel does not help",
    dgp="calibration.unrelated",
    design=[
        {"test": ["summary", "textbook summary"], "estimator": WITH_SUMMARY, **PLAIN},
        {"test": ["summary"], "estimator": ["PCQR"], AXES: PLAIN[AXES][:1]},
        {"test": ["hac summary"], "estimator": ["PCQR"], **PLAIN},
        {"test": ["predictability_test"], "estimator": ["TargetedPCR", "LeastAngle"], **PLAIN},
        {"test": ["predictability_test"], "estimator": [*MAIN, "LeastAngle"], **HARD},
    ],
    methods=["rejections"],
    reps=400,
    layout=mcq.Layout(
        panels="test",
        rows=("estimator", *AXES),
        columns=("method", "metric"),
        digits=1,
    ),
    notes=[
        "The goal is a size of 2.5 to 7.5. With one factor, summary and predictability_test give "
        "the same p-value. The textbook summary takes the factor as given: se='kernel', or "
        "se='paper' for ThreePassFilter. Its power is not adjusted for its size.",
        "The quantiles are 0.1 (Qcov3PRF, PCQR), 0.05 (PQR), 0.5 (FastPQR) and 0.25 (mixed "
        f"frequency). The alternative adds {EFFECT} times a factor to the target. A test by shifts "
        f"has {N_SHIFTS}; the default of 199 has more power. With a persistent target, PCQR's "
        "default summary warns and names se='hac'.",
    ],
)
