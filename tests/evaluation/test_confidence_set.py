import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import mcq
from mcq.errors import InputError
from mcq.evaluation.confidence_set import model_confidence_set


@pytest.fixture
def losses():
    noise = np.random.default_rng(0).standard_normal((400, 5))
    return pd.DataFrame(noise + np.array([0.1, 0.0, 0.6, 0.15, 0.05]), columns=list("abcde"))


def test_against_arch(losses):
    theirs = pytest.importorskip("arch.bootstrap").MCS(losses, 0.1, 5000, 10, "R", seed=0)
    theirs.compute()
    expected = theirs.pvalues["Pvalue"][losses.columns].to_numpy()
    ours = model_confidence_set(losses, block_length=10)
    assert ours.pvalue.to_numpy() == pytest.approx(expected, abs=0.03)
    assert sorted(ours.index[ours.included]) == sorted(theirs.included)
    # The default estimates the variance in another way, so it agrees less closely.
    assert model_confidence_set(losses).pvalue.to_numpy() == pytest.approx(expected, abs=0.1)


def test_two_methods_are_the_diebold_mariano_test(losses):
    expected = mcq.diebold_mariano(losses.a, losses.b, 4).pvalue
    result = model_confidence_set(losses[["a", "b"]], horizon=4, n_draws=50000)
    assert sorted(result.pvalue) == pytest.approx([expected, 1], abs=0.01)


def test_equal_methods_with_overlapping_losses_all_stay_as_often_as_claimed():
    samples = lfilter(np.ones(12), 1, np.random.default_rng(1).standard_normal((400, 132, 4)), 1)
    kept = [
        model_confidence_set(sample[12:], horizon=12, n_draws=99, random_state=i).included.all()
        for i, sample in enumerate(samples)
    ]
    assert 0.85 < np.mean(kept) < 0.94


@pytest.mark.parametrize("block_length", [None, 5])
def test_copies_share_a_pvalue_and_a_constant_gap_is_decisive(losses, block_length):
    more = losses.assign(**{f"{name}2": losses[name] for name in "abd"}, worse=losses.b + 0.01)
    pvalue = model_confidence_set(more, block_length=block_length).pvalue
    assert list(pvalue[["a", "b", "d"]]) == list(pvalue[["a2", "b2", "d2"]])
    assert pvalue.worse < 0.001


def test_bad_losses_are_refused(losses):
    with pytest.raises(InputError, match="at least 2 methods"):
        model_confidence_set(losses.a)
    with pytest.raises(InputError, match="'a' at row 0"):
        model_confidence_set(losses.assign(a=losses.a.shift()))
