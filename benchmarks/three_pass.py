"""Recursive forecast paths at N = T = 200, against refitting scikit-learn at each origin."""

import numpy as np
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import lars_path
from timing import report, seconds

import mcq

SIZE = 200
ORIGINS = range(SIZE // 2, SIZE)


def refit_pls(X: np.ndarray, y: np.ndarray) -> list[float]:
    return [PLSRegression(1).fit(X[:t], y[1 : t + 1]).predict(X[t : t + 1])[0] for t in ORIGINS]


def refit_lars(X: np.ndarray, y: np.ndarray) -> list[float]:
    forecasts = []
    for t in ORIGINS:
        Z, target = (X[: t + 1] - X[:t].mean(axis=0)) / X[:t].std(axis=0), y[1 : t + 1]
        chosen = lars_path(Z[:t], target - target.mean(), max_iter=10, return_path=False)[1]
        slopes = np.linalg.lstsq(Z[:t, chosen], target - target.mean())[0]
        forecasts.append(target.mean() + Z[t, chosen] @ slopes)
    return forecasts


def compare(name: str, model: object, peer: str, theirs: float, *data: np.ndarray) -> None:
    ours = seconds(lambda: mcq.backtest(model, *data, start=ORIGINS[0]), repeats=25)
    report(f"{name}, {len(ORIGINS)} origins", ours, peer, theirs)


def main() -> None:
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(SIZE + 1, 5))
    X = factors @ rng.normal(size=(5, SIZE)) + 3 * rng.normal(size=(SIZE + 1, SIZE))
    y = np.roll(factors[:, 0], 1) + rng.normal(size=SIZE + 1)
    ten_series = mcq.LeastAngle(10, refit=True)
    compare("10LAR", ten_series, "lars_path", seconds(lambda: refit_lars(X, y)), X, y)
    compare("3PRF1", mcq.ThreePassFilter(), "PLSRegression", seconds(lambda: refit_pls(X, y)), X, y)


if __name__ == "__main__":
    main()
