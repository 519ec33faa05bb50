"""IQR at N = T = 200 with 8 factors against R's rq.fit.br, and the memory of a large panel."""

import resource
from pathlib import Path

import numpy as np
from timing import report, run_r, seconds

import mcq
from mcq.models.factors import iqr


def panel(rng: np.random.Generator, size: int, k: int) -> np.ndarray:
    common = rng.standard_normal((size, k)) @ rng.standard_normal((k, size))
    return common + rng.standard_normal((size, size))


if __name__ == "__main__":
    rng, defaults = np.random.default_rng(0), mcq.QuantileFactorModel()
    X, start = panel(rng, 200, 3), rng.standard_normal((200, 8))

    def fit() -> iqr.Fit:
        return iqr.from_start(iqr.Panel(X), 0.5, start, defaults.tol, defaults.max_iter)

    losses = fit().losses
    script, settings = Path(__file__).with_suffix(".R"), np.array([0.5, losses.size])
    theirs, their_loss = run_r(script, X=X, start=start, settings=settings)
    report(f"IQR, {losses.size} sweeps", seconds(fit), "R", theirs)
    print(f"Mean loss: mcq {losses[-1]:.10f}, R {their_loss:.10f}")
    # Sweeps amplify rounding, so the two paths part slowly; early on they are the same.
    early = run_r(script, X=X, start=start, settings=np.array([0.5, 8]))[1]
    print(f"After 8 sweeps: mcq {losses[7]:.10f}, R {early:.10f}")
    mcq.QuantileFactorModel(0.5, 5, n_init=1).fit(panel(rng, 2000, 5))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    print(f"2000 by 2000 with 5 factors: peak memory {peak:.0f} MB")
