import os
from pathlib import Path

import numpy as np
import pytest

import mcq

FILE = Path(os.environ.get("MCQ_DATA", ".")) / "fred-md-2025-09.csv"


def test_combined_serves_in_a_simulated_table(tmp_path):
    where = {"N": 100, "tau": 0.5, "rho": 0.0}
    run = mcq.run("table1", reps=2, methods=["Combined"], where=where, jobs=1, out=tmp_path)
    assert (run.results["failures"] == 0).all() and (run.results["estimate"] > 10).all()


@pytest.mark.skipif(not FILE.exists(), reason="needs fred-md-2025-09.csv in $MCQ_DATA")
@pytest.mark.filterwarnings("ignore::mcq.McqWarning")
def test_the_comparison_scores_what_forecast_gives(tmp_path):
    where = {"series": ["HOUST", "M1SL"], "horizon": 1}
    run = mcq.run("forecasting.fredmd", methods=["Qcov3PRF2"], where=where, jobs=1, out=tmp_path)
    found = run.results.query("metric == 'relative_loss'").set_index("series")["estimate"]
    league = mcq.forecast(mcq.read_fred(FILE).iloc[2:], "HOUST", methods="Qcov3PRF2").league
    loss = league.pivot(index="quantile", columns="method", values="check_loss")
    assert found["HOUST"] == pytest.approx((loss["Qcov3PRF2"] / loss["QAR"]).prod() ** 0.2)
    assert found["Headline"] == pytest.approx(found["HOUST"])
    assert found["All"] == pytest.approx(np.sqrt(found["HOUST"] * found["M1SL"]))
