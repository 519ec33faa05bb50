import pytest

import mcq
from mcq.harness.plan.designs import build_grid

DESIGN = {("N", "T"): [(1, 10), (2, 10), (2, 20)], "tau": [0.1, 0.5]}


def cells(design=DESIGN, changes=None, where=None):
    grid = build_grid(design, {"df": 3.0}, changes or {}, where or {})
    return [tuple(cell.values()) for cell in grid.cells]


def test_tuple_keys_zip_and_lists_unite():
    assert cells()[:3] == [(1, 10, 0.1), (1, 10, 0.5), (2, 10, 0.1)]
    assert cells([{"N": [1, 2]}, {"N": [2.0], "df": [3, 4]}]) == [(1, 3), (2, 3), (2, 4)]


def test_setting_a_zipped_axis_replaces_that_member_and_keeps_its_type():
    changed = cells(changes={"N": 5.0, "tau": 0.5})
    assert changed == [(5, 10, 0.5), (5, 20, 0.5)] and type(changed[0][0]) is int


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"changes": {"tua": 1}}, "did you mean 'tau'"),
        ({"changes": {"df": "many"}}, "must be a number"),
        ({"where": {"tau": 0.2}}, "--set tau=0.2"),
        ({"where": {"N": 1, "T": 20}}, "no cell meets"),
        ({"design": {("N", "T"): [1, 2]}}, "tuple of 2"),
        ({"design": {"method": [1]}}, "cannot be called"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(mcq.InputError, match=message):
        cells(**options)
