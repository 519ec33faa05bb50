import numpy as np

import mcq


def statistics(y, factor, augmented, lags, quantiles, grid, draws, weighting="symmetric"):
    """(CvM, KS, integrated KS) of the sample, then of each draw of rows, resampled and refitted."""
    shift, low = (1, -3) if weighting == "symmetric" else (0, 0)
    a, b = (np.arctan((v - v.mean()) / v.std(ddof=1)) for v in (y, factor))
    gammas = [(g, h) for g in np.linspace(0, 3, grid) for h in np.linspace(low, 3, grid)]
    design, weights = [], []
    for t in range(lags, len(y)):
        design.append([1, *y[t - lags : t], *([factor[t - 1]] if augmented else [])])
        past = [(t - j, (j + shift) ** -2) for j in range(1, min(t, 4) + 1)]
        weights.append([np.exp(sum(d * (g * a[s] + h * b[s]) for s, d in past)) for g, h in gammas])
    design, weights, target = np.array(design), np.array(weights), y[lags:]

    def process(rows):
        residuals = target[rows, None] - design[rows] @ mcq.quantreg(
            design[rows], target[rows], quantiles
        )
        return ((residuals <= 1e-9) - np.array(quantiles)).T @ weights[rows] / np.sqrt(len(rows))

    sample = process(np.arange(len(target)))
    processes = [sample] + [process(rows) - sample for rows in draws]
    return np.array([[(S**2).mean(), abs(S).max(), (S**2).mean(axis=1).max()] for S in processes])
