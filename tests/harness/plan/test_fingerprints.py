import os
import subprocess
import sys
from pathlib import Path

import pytest

from mcq.harness.plan.fingerprints import libraries
from mcq.harness.plan.fingerprints.reach import Surveyor

CODE = """
import dataclasses, enum, functools, operator, re, threading
import numpy as np, pandas as pd
from numba import njit
from scipy import stats

K, UNUSED = 1, 100
TABLE = {"a": [1.5, {2, "x", "y"}], "frame": pd.DataFrame({"c": [0.25, 7]})}
LOCK, PATTERN, LAW, GRID = threading.Lock(), re.compile("ab"), stats.t(30), np.arange(40)

class Kind(enum.Enum):
    ONE = 11

@dataclasses.dataclass
class Base:
    size: int = 12
    _k = 13
    @property
    def double(self): return 14 * self._k
    @staticmethod
    def fixed(): return 15

class Model(Base):
    def fit(self): return super().double

def closing(k):
    return lambda: k
closed = closing(16)

@functools.lru_cache
def cached(n=17): return 0 if n == 0 else cached(n - 1)

@njit
def compiled(): return 18

@np.vectorize
def elementwise(x): return x + 19

def unused(): return 999

def f():
    # a comment
    class Local:
        value = 20
    try:
        total = [K * x for x in TABLE["a"][:1] if x in {"p", "q", 21}]
    except ValueError:
        total = operator.add
    data = LOCK, PATTERN, LAW, GRID
    return Model().fit(), closed(), cached(), compiled, elementwise, Kind, f.k, data
f.k = 22
"""


def reach(text):
    namespace = {"__name__": "__main__"}
    exec(text, namespace)
    return Surveyor().reach("f", namespace["f"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((str(number), str(number + 500)) for number in (*range(11, 23), 30, 40)),
        ("= 1,", "= 2,"),
        ("= 1,", "= 1.0,"),
        ("1.5", "1.5000001"),
        ("0.25", "0.5"),
        ('"c"', '"d"'),
        ('"ab"', '"ac"'),
        ("K * x", "K / x"),
        ("ValueError", "KeyError"),
        ("operator.add", "operator.sub"),
        ("stats.t", "stats.chi2"),
        ("@njit", "@njit(fastmath=True)"),
    ],
)
def test_whatever_is_reached_counts(old, new):
    assert CODE.count(old) == 1
    assert reach(CODE.replace(old, new)).parts != reach(CODE).parts


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("# a comment", '"""A docstring."""\n\n    # another'),
        ("class Local:", 'class Local:\n        """Told."""'),
        ("class Model(Base):", 'class Model(Base):\n    """Told."""'),
        ("def f():", "\n\ndef f() -> tuple:"),
        ("closed(), ", "(\n closed()\n), "),
        ("100", "101"),
        ("999", "998"),
        ("f.k = 22", "f.k = 22\nnp.random.seed(5)"),
    ],
)
def test_comments_layout_and_what_is_not_reached_do_not_count(old, new):
    assert reach(CODE.replace(old, new)).parts == reach(CODE).parts
    assert not reach(CODE).opaque


def test_a_computed_lookup_reaches_everything():
    text = "A = 1\ndef f(): return globals()['AB'[0]]"
    assert reach(text).parts != reach(text.replace("1", "2")).parts


def test_an_object_that_cannot_be_read_is_reported():
    assert reach("G = (x for x in [1])\ndef f(): return G").opaque == {"generator"}


def test_a_constant_that_another_processor_rounds_differently_is_the_same():
    text = "import numpy as np\nW = np.array([0.3, 1.7]) * (1 + {})\ndef f(): return W"
    assert reach(text.format(0)).parts == reach(text.format(3e-16)).parts


def test_the_libraries_that_are_used_count_by_version():
    import scipy

    assert reach(CODE).parts["scipy"] == scipy.__version__
    assert "scipy" not in reach("import scipy\ndef f(): return 1").parts
    assert "scipy" in reach("def f():\n    from scipy import linalg").parts


def test_another_process_finds_the_same(tmp_path):
    ending = "from mcq.harness.plan.fingerprints.reach import Surveyor\n"
    ending += "print(sorted(Surveyor().reach('f', f).parts.items()))"
    command = [sys.executable, "-c", CODE + ending]
    first, second = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert first == second


def test_the_library_digest_sees_into_subpackages(tmp_path, monkeypatch):
    files = {"kernels/solver/simplex.py", "models/panel/three_pass/filter.py"}
    files |= set(libraries._NUMERICAL_MODULES)
    assert all((libraries._PACKAGE / name).is_file() for name in files)
    monkeypatch.setattr(libraries, "_PACKAGE", tmp_path)
    for path in map(tmp_path.joinpath, files):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    digests = {libraries.library_digest.__wrapped__()}
    for name in files:
        Path(tmp_path, name).write_text("changed")
        digests.add(libraries.library_digest.__wrapped__())
    assert len(digests) == 1 + len(files)


@pytest.mark.parametrize(
    "text",
    [
        "import numpy as np\ng = np.frompyfunc(lambda x: 111 * x, 1, 1)\ndef f(): return g(1)",
        "class B: pass\nclass C(B): k = 111\ndef f(): return B.__subclasses__()[0].k",
        "from dataclasses import dataclass, field, fields\n"
        "@dataclass\nclass C: k: int = field(metadata={'scale': 111})\n"
        "def f(): return fields(C)[0].metadata",
    ],
)
def test_what_is_reached_without_being_named_counts(text):
    assert reach(text).parts == reach(text).parts != reach(text.replace("111", "222")).parts


@pytest.mark.parametrize(
    ("top", "body", "may_draw"),
    [
        ("import math", "np.linalg.norm(rng.random(3)) + math.pi", False),
        ("W = np.ones(3)", "mcq.Sample(y=W)", False),
        ("", "np.random.rand()", True),
        ("", "getattr(np, 'modnar'[::-1]).rand()", True),
        ("", "eval('np.random.rand()')", True),
        ("from numpy import random as r", "r.rand()", True),
        ("from numpy.random import rand", "rand()", True),
        ("from random import gauss", "gauss(0, 1)", True),
        ("import pandas as pd\nD = pd.Series([1, 2])", "D.sample()", True),
        ("from scipy import stats\nL = [stats.t(3)]", "L[0].rvs()", True),
        ("import numba\ng = numba.njit(lambda: 1)", "g()", True),
        ("own = np.random.default_rng(1)", "own.random()", True),
    ],
)
def test_seeding_is_skipped_only_where_nothing_can_draw(top, body, may_draw):
    assert reach(f"import numpy as np, mcq\n{top}\ndef f(rng): return {body}").may_draw == may_draw
