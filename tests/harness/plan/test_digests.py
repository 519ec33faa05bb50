from functools import partial

import numpy as np

from mcq.harness.plan.digests import digest
from mcq.harness.plan.streams import generator


def scaled(k):
    return lambda y: k * y


def test_equal_numbers_have_one_digest():
    assert digest({"a": 1, "b": 0.0}) == digest({"b": -0.0, "a": np.float64(1)}) != digest("1")


def test_the_parameters_of_closures_partials_and_estimators_count():
    from sklearn.linear_model import Ridge

    for make in (scaled, lambda k: partial(scaled, k=k), Ridge, lambda k: scaled(np.full(3, k))):
        assert digest(make(1)) == digest(make(1)) != digest(make(2))


def test_streams_follow_the_documented_recipe():
    import hashlib

    key = hashlib.sha256(b'[7, "toy", {"N": 2, "rho": 0.5}]').hexdigest()[:32]
    expected = np.random.default_rng(np.random.SeedSequence(int(key, 16), spawn_key=(3,)))
    assert generator(digest(7, "toy", {"rho": 0.5, "N": 2.0}), 3).random() == expected.random()
