"""The empirical tables of Chavez-Lopez and Lee (2025), on a few cells of the real data."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import QuantileRegressor

import mcq

KEYS = ("fred-md-2025", "fred-qd", "nfci", "cfnai", "co2", "gistemp")
MONTHLY_CELL = {"window": "rolling", "start": "2015-10", "tau": 0.1}


@pytest.fixture(scope="module")
def files():
    if not os.environ.get("MCQ_DATA"):
        pytest.skip("MCQ_DATA does not name a folder of real data")
    try:
        return {key: mcq.data_file(key) for key in KEYS}
    except mcq.InputError as error:
        pytest.skip(str(error))


@pytest.fixture
def run(files, tmp_path):
    def run_table(number, **options):
        out = tmp_path / f"run{len(list(tmp_path.iterdir()))}"
        return mcq.run(f"qcov.table{number}", jobs=1, quiet=True, out=out, **options)

    return run_table


def forecasts(finished):
    return pd.DataFrame({each.method: each.metrics["forecasts"][0] for each in finished.values()})


def test_climate_autoregression_matches_scikit_learn(run, files):
    cell = {"target": "index", "window": "rolling", "tau": 0.75}
    found = forecasts(run(10, where=cell, methods=["QAR", "fPQR2"]))
    assert list(found.index.year) == list(range(2001, 2022))
    assert found["fPQR2"].notna().all()
    index = pd.read_csv(files["gistemp"], skiprows=1, index_col=0, na_values="***")["J-D"]
    model = QuantileRegressor(quantile=0.75, alpha=0)
    model.fit(index.loc[1950:2019].to_numpy()[:, None], index.loc[1951:2020])
    assert found["QAR"].iloc[-1] == pytest.approx(model.predict([[index[2020]]])[0])


def test_changing_the_future_leaves_earlier_forecasts_alone(run, files, tmp_path):
    folder = tmp_path / "changed"
    folder.mkdir()
    rng = np.random.default_rng(0)
    for key in ("fred-md-2025", "nfci"):
        table = pd.read_csv(files[key], index_col=0)
        later = pd.to_datetime(table.index, format="%m/%d/%Y", errors="coerce") >= "2018-01-01"
        table = table.astype(float)
        table[later] *= rng.uniform(0.5, 2, table[later].shape)
        table.to_csv(folder / files[key].name)
    options = {"where": MONTHLY_CELL, "methods": ["Qcov3PRF2", "PQR", "PCQR2", "NFCI", "QAR"]}
    before, after = forecasts(run(6, **options)), forecasts(run(6, data=folder, **options))
    gaps = (before - after).abs()
    assert gaps.loc[:"2018-12"].to_numpy().max() < 1e-8
    assert gaps.loc["2019-01-01"].min() > 1e-6


def test_a_panel_file_replaces_the_stand_in(run, files, tmp_path):
    """A series that holds the coming outcome must give perfect forecasts."""
    production = mcq.read_fred(files["fred-md-2025"], transform=False)["INDPRO"]
    coming = 100 * np.log(production).diff(3).shift(-3).loc["2007":"2023"]
    weeks = pd.date_range("2007-01-05", "2023-12-29", freq="W-FRI", name="date")
    path = tmp_path / "weekly.csv"
    coming.reindex(weeks, method="ffill").to_csv(path)
    finished = run(5, where=MONTHLY_CELL, methods=["PCQR1"], set={"panel_file": str(path)})
    assert finished.results["estimate"].tolist() == pytest.approx([100])


def test_a_panel_file_reaches_both_frequencies(run, files, tmp_path):
    gdp = mcq.read_fred(files["fred-qd"], transform=False)["GDPC1"]
    months = pd.date_range("1971-01", "2011-12", freq="MS", name="date")
    coming = 100 * np.log(gdp).diff(4).shift(-1).reindex(months, method="ffill")
    path = tmp_path / "monthly.csv"
    pd.DataFrame({"up": coming, "down": -coming}).to_csv(path)
    methods = ["Qcov3PRF1", "MF-Qcov3PRF1", "MF-Qcov3PRF1-CFNAI"]
    cell = {"start": "2001Q1", "tau": 0.25}
    given = run(9, where=cell, methods=methods, set={"panel_file": str(path)})
    assert forecasts(given).index[[0, -1]].tolist() == list(pd.to_datetime(["2001-01", "2011-10"]))
    assert (given.results["estimate"] > 70).all()
    assert (run(9, where=cell, methods=methods).results["estimate"] < 50).all()


def test_a_short_panel_file_is_refused(run, files, tmp_path):
    path = Path(shutil.copy(files["cfnai"], tmp_path / "short.csv"))
    path.write_text("\n".join(path.read_text().splitlines()[:500]))
    finished = run(5, where=MONTHLY_CELL, methods=["QAR"], set={"panel_file": str(path)})
    (values,) = finished.values()
    assert "must cover 2007-06 to 2023-12" in values.failures[0]


def test_in_sample_nfci_row_is_the_printed_one(run):
    finished = run(7, where={"horizon": 3}, methods=["NFCI"])
    results = finished.results
    assert results["estimate"].tolist() == pytest.approx(results["published"].tolist(), abs=0.01)
    assert (finished.folder / "figure1.png").exists()


def test_tail_loss_follows_equation_34(run):
    finished = run(8, where={"horizon": 3}, methods=["NFCI"])
    (values,) = finished.values()
    path = values.metrics["path"][0]
    density = mcq.SkewT(path["location"], path["scale"], path["shape"], path["df"])
    y, q, e = (-each - 25 for each in (path["actual"], density.ppf(0.95), path["longrise"]))
    loss = -(y <= q).astype(float) * (q - y) / (0.05 * e) + q / e + np.log(-e) - 1
    assert values.metrics["fz0_longrise"][0] == pytest.approx(loss.mean())
    assert {"figure2.png", "figure3.png"} <= {file.name for file in finished.folder.iterdir()}
