"""One specification test (T = 300, 17 quantiles, a 30 by 30 grid, 300 draws) against R."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from timing import report, run_r, seconds

import mcq

if __name__ == "__main__":
    shocks, factor = np.random.default_rng(0).standard_normal((2, 300))
    y = lfilter([1.0], [1.0, -0.5], shocks)
    theirs, statistic = run_r(Path(__file__).with_suffix(".R"), y=y, factor=factor)
    report("One test", seconds(lambda: mcq.qar_test(y, factors=factor)), "R", theirs)
    print(f"CvM: mcq {mcq.qar_test(y, factors=factor).statistic:.10f}, R {statistic:.10f}")
