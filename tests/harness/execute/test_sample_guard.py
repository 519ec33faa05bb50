import numpy as np
import pytest

import mcq
from mcq.harness.execute.sample_guard import Guard


@pytest.mark.parametrize("truth", [np.arange(6).reshape(2, 3), np.array(1.5), np.empty((0, 2))])
def test_arrays_come_back_whole_after_a_method_unlocks_one(truth):
    guard = Guard(mcq.Sample(y=[1.0, 2.0], truth=truth))
    lent = guard.intact()
    assert guard.intact() is lent
    lent.y.flags.writeable = True
    lent.y[0] = 9
    again = guard.intact()
    assert again.y.tolist() == [1, 2] and not again.y.flags.writeable
    np.testing.assert_array_equal(again.truth, truth, strict=True)
