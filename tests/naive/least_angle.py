"""Least-angle regression and targeted predictors, from their definitions."""

import numpy as np
from sklearn.linear_model import lars_path


def least_angle(Z, y, k):
    """Move towards the active set's least-squares fit until another series ties with it."""
    slopes, active = np.zeros(Z.shape[1]), [int(np.argmax(np.abs(Z.T @ y)))]
    while True:
        residual = y - Z @ slopes
        move = np.linalg.lstsq(Z[:, active], residual)[0]
        now, change = Z.T @ residual, Z.T @ Z[:, active] @ move
        top = abs(now[active[0]])
        ties = [
            ((top - sign * now[j]) / (top - sign * change[j]), j)
            for j in range(Z.shape[1])
            for sign in (1, -1)
            if j not in active
        ]
        share, entering = min([tie for tie in ties if tie[0] > 0] + [(1.0, -1)])
        slopes[active] += share * move
        if len(active) == k:
            return slopes
        active.append(entering)


def lasso(Z, y, k):
    path = lars_path(Z, y, method="lasso")[2]
    return next(knot for knot in path.T if np.count_nonzero(np.abs(knot) > 1e-12) == k)


def path_slopes(X, y, k, selection):
    follow = lasso if selection == "lasso" else least_angle
    return follow((X - X.mean(0)) / X.std(0), y - y.mean(), k) / X.std(0)


def targeted_forecast(X, y, latest, n_factors, n_series, selection):
    known = np.vstack([X, latest])[:, np.abs(path_slopes(X, y, n_series, selection)) > 1e-12]
    Z = (known - known.mean(0)) / known.std(0)
    design = np.column_stack([np.ones(len(Z)), np.linalg.svd(Z)[0][:, :n_factors]])
    return design[-1] @ np.linalg.lstsq(design[: len(y)], y)[0]
