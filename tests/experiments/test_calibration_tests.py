import mcq


def test_every_test_runs_and_sees_its_alternative(tmp_path):
    where = {"T": 500, "persistence": 0.5, "horizon": [1, 4], "tau": [0.05, 0.5]}
    results = mcq.run("calibration.tests", reps=2, jobs=1, where=where, out=tmp_path).results
    assert results.failures.sum() == 0
    rates = results[results.method == "calibrated"].groupby(["metric", "test"]).estimate.mean()
    assert rates["power"].min() >= 50
    assert rates["size"].mean() < 25
