import numpy as np
import pandas as pd
import pytest
from scipy import stats
from toy_runs import published_file, toy_run, values

import mcq
from mcq.harness.summarise.estimates import estimate
from mcq.harness.summarise.published import z_score

HEADER = "rho,method,metric,published"


@pytest.mark.parametrize(
    ("summary", "law", "reps"),
    [
        ("mean", stats.expon, 200),
        ("median", stats.norm, 20),
        ("median", stats.norm, 500),
        ("median", stats.cauchy, 50),
        ("median", stats.cauchy, 500),
        ("sd", stats.uniform, 200),
        ("sd", stats.laplace, 500),
    ],
)
def test_the_error_is_the_spread_of_repeated_studies(summary, law, reps):
    studies = law.rvs(size=(1000, reps), random_state=0)
    estimates, errors = np.array([estimate(study, summary) for study in studies]).T
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.12)


@pytest.mark.parametrize(("paper_reps", "decimals"), [(25, 3), (1000, 3), (1000, 0)])
def test_z_has_unit_spread_when_both_tables_are_right(paper_reps, decimals):
    rng = np.random.default_rng(0)
    z = []
    for truth in rng.uniform(0, 10, 1500):
        ours = estimate(rng.normal(truth, 1, 100), "mean")
        paper = round(rng.normal(truth, paper_reps**-0.5), decimals)
        z.append(z_score(*ours, 100, paper, paper_reps, decimals))
    assert np.std(z) == pytest.approx(1, abs=0.07)


def test_a_proportion_without_spread_gets_the_pooled_two_sample_test():
    chi2 = stats.chi2_contingency([[0, 20], [17, 483]], correction=False).statistic
    assert z_score(0, 0, 20, 17 / 500, 500, 6) == pytest.approx(-np.sqrt(chi2))
    assert z_score(0, 0, 20, 0, 500, 3) == z_score(1, 0, 20, 1, 500, 3) == 0
    assert z_score(0, 0, 20, 1, 500, 3) < -10


def test_published_values_match_on_their_own_axes_and_design(tmp_path):
    path = published_file(tmp_path, HEADER, "0.3,A,m,2", "1,A,m,2.25", "0.5,A,m,9")
    groups = [
        values({"rho": rho, "added": "x"}, own_design=rho != 0.5, m=[2.013, 2.013])
        for rho in (0.1 + 0.2, 1.0, 0.5, 0.7)
    ]
    results = toy_run(groups, published=path).results
    assert list(results) == [
        *["rho", "added", "method", "metric"],
        *["estimate", "mc_se", "reps", "failures", "published", "z"],
    ]
    np.testing.assert_array_equal(results["published"], [2, 2.25, np.nan, np.nan])
    # "2" was printed as 2.00, so its rounding is uniform over a width of 0.01.
    assert results["z"][0] == pytest.approx(0.013 / stats.uniform(0, 0.01).std())


def test_summaries_by_metric_skip_arrays_and_undefined_values():
    group = values({"N": 1}, a=[1, 2, 9], b=[1, 2, 9], c=[1, np.nan, 3])
    group.metrics["path"] = [np.zeros(4)] * 3
    results = toy_run([group], summary={"a": "median", "c": "sd"}).results
    assert list(results["estimate"]) == pytest.approx([2, 4, np.sqrt(2)])
    assert list(results["reps"]) == [3, 3, 2]


def test_a_method_that_always_fails_keeps_its_rows():
    broken = values({"N": 1}, "broken", failures=2)
    results = toy_run([broken, values({"N": 1}, a=[1, 2], b=[1, 2])]).results
    assert results[["method", "metric", "reps", "failures"]].to_numpy().tolist()[:2] == [
        ["broken", "a", 0, 2],
        ["broken", "b", 0, 2],
    ]
    assert "2 failures (broken: 2)" in repr(toy_run([broken]))


def test_one_replication_has_a_gap_but_no_error(tmp_path):
    path = published_file(tmp_path, HEADER, "0,A,m,1.5")
    run = toy_run([values({"rho": 0}, m=[1.25])], published=path, reps=1)
    assert run.results[["mc_se", "z"]].isna().all(axis=None)
    assert repr(run).splitlines()[-1].startswith("Mean absolute gap 0.25 over 1 published value;")


def count_wins(stream):
    cells = mcq.summarize_cells(stream)
    best = cells.loc[cells.groupby("rho")["estimate"].idxmax(), "method"].value_counts()
    wins = pd.DataFrame({"method": best.index, "metric": "wins", "estimate": best.to_numpy()})
    return pd.concat([cells, wins])


@pytest.mark.parametrize("own_design", [True, False])
def test_a_custom_summary_is_joined_to_the_paper(tmp_path, own_design):
    path = published_file(tmp_path, HEADER, ",A,wins,3", "0,A,m,1.5")
    groups = [
        values({"rho": rho}, method, own_design=own_design or rho == 0, m=[top, top + 1])
        for rho in (0, 0.5)
        for method, top in [("A", 1), ("B", 0)]
    ]
    run = toy_run(groups, published=path, summarize=count_wins)
    assert run.results["estimate"].iloc[-1] == 2
    assert list(run.results["published"].dropna()) == ([1.5, 3] if own_design else [1.5])
    assert "wins" in repr(run)


@pytest.mark.parametrize(
    ("declared", "message"),
    [({"summary": "mode"}, "mode"), ({"summarize": lambda stream: None}, "DataFrame")],
)
def test_a_faulty_declaration_is_the_users_mistake(declared, message):
    with pytest.raises(mcq.InputError, match=message):
        toy_run([values({"N": 1}, m=[1, 2])], **declared)


@pytest.mark.parametrize("lines", [["rho,value", "0,1"], [HEADER, "0,A,m,high"]])
def test_a_faulty_published_file_is_named(tmp_path, lines):
    with pytest.raises(mcq.InputError, match=r"published\.csv"):
        toy_run([values({"rho": 0}, m=[1, 2])], published=published_file(tmp_path, *lines))
