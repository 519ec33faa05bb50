"""What version 0.1.0 pickled still loads, and works as it did."""

import pickle
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from released_objects import FILE, uses
from sklearn.base import clone

import mcq
from mcq.moved import MOVED

RELEASED = pickle.loads(FILE.read_bytes())


@pytest.mark.parametrize("name", RELEASED["models"])
def test_a_released_estimator_predicts_the_same(name):
    frozen, expected = RELEASED["models"][name]
    if b"pandas" in frozen and int(pd.__version__.split(".")[0]) < 3:
        pytest.skip("holds a table that pandas 3 pickled")
    model = pickle.loads(frozen)
    assert type(model) is getattr(mcq, name)
    for now, then in zip(uses(model, RELEASED["X"]), expected, strict=True):
        np.testing.assert_allclose(now, then, rtol=1e-7, atol=1e-9)
    # Both read every setting, including any that the release did not have.
    assert repr(clone(model)) == repr(model)


@pytest.mark.parametrize("name", RELEASED["others"])
def test_other_released_objects_print_the_same(name):
    frozen, printed = RELEASED["others"][name]
    loaded = pickle.loads(frozen)
    assert isinstance(loaded, mcq.Sample | mcq.Layout | mcq.HypothesisTest)
    assert repr(loaded).startswith(printed)


def test_a_released_sample_keeps_its_arrays():
    sample = pickle.loads(RELEASED["others"]["sample"][0])
    np.testing.assert_array_equal(sample.X, RELEASED["X"])
    np.testing.assert_array_equal(sample.y, RELEASED["y"])


def test_every_moved_module_imports():
    for name in MOVED:
        assert [each for each in vars(import_module(f"mcq.{name}")) if not each.startswith("__")]
