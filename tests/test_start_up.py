"""What a command has to import before it can start."""

import subprocess
import sys


def printed(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_loading_the_definitions_imports_no_heavy_library():
    code = "import sys; from mcq.harness.define.registry import load_registry; load_registry()\n"
    code += "print(*{'scipy', 'numba', 'sklearn', 'matplotlib'} & sys.modules.keys())"
    assert printed(code) == []


def test_scipy_stats_is_left_for_later_and_then_works_for_everyone():
    code = "import sys, gc, mcq; mcq.Qcov3PRF\n"
    code += "print(gc.isenabled(), type(sys.modules.get('scipy.stats', sys)).__name__)\n"
    code += "from sklearn.neighbors import KNeighborsClassifier as K\n"
    code += "from scipy.stats import norm\n"
    code += "print(K(1).fit([[0], [1]], [4, 5]).predict([[0.9]])[0], norm.cdf(0))"
    assert printed(code) == ["True", "module", "5", "0.5"]
