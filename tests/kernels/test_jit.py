import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

from mcq.kernels import callees, jit

KERNELS = Path(jit.__file__).parent


def test_the_cache_key_sees_every_kernel_that_a_file_can_call():
    crossings = 0
    for file in KERNELS.glob("*/[!_]*.py"):
        module = import_module(f"mcq.kernels.{file.parent.name}.{file.stem}")
        kernels = [each for each in vars(module).values() if isinstance(each, Dispatcher)]
        homes = {Path(each.py_func.__code__.co_filename) for each in kernels}
        compilers = {KERNELS / "jit.py", KERNELS / "callees.py"} if kernels else set()
        assert homes | compilers <= set(jit._sources_behind(file)), file
        crossings += any(home.parent != file.parent for home in homes)
    assert crossings > 10


@pytest.mark.parametrize(
    "line",
    [
        "from mcq.kernels.b.callee import f",
        "from mcq.kernels.b import (\n    callee,\n)",
        "import mcq.kernels.b.callee",
        "from ..b.callee import f",
        "from . import between",
    ],
)
def test_a_changed_callee_changes_the_callers_cache(tmp_path, monkeypatch, line):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    folders = []
    for version in "12":
        root = tmp_path / version / "mcq" / "kernels"
        monkeypatch.setattr(jit, "_PACKAGE", root)
        for folder in "ab":
            (root / folder).mkdir(parents=True)
        (root / "a" / "caller.py").write_text(f"{line}\n")
        (root / "a" / "between.py").write_text("from ..b import callee\nfrom . import caller\n")
        (root / "b" / "callee.py").write_text(f"f = {version}\n")
        folders.append(jit._cache_for(root / "a" / "caller.py"))
    assert folders[0] != folders[1]


@pytest.mark.skipif(not jit._UNCOUNTED, reason="this Numba lacks it, so every test shows it")
def test_steps_compile_on_a_numba_without_its_private_switch(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from numba.core import cpu\n"
        "owner = next(c for c in cpu.CPUTargetOptions.__mro__ if '_nrt' in vars(c))\n"
        "del owner._nrt\n"
        "from mcq.kernels import jit\n"
        "print(jit.step(lambda x: x + 1)(1))\n"
        "print(jit.inline(lambda x: x + 2)(1))\n"
    )
    assert subprocess.check_output([sys.executable, script], text=True).split() == ["2", "3"]


@pytest.mark.skipif(not jit.KNOWN_VERSION, reason="this Numba compiles every callee in full")
def test_a_callee_gets_machine_code_only_when_python_calls_it(monkeypatch):
    monkeypatch.setattr(jit, "_cache_for", lambda _: None)

    @jit.inline
    def shifted(value, shift):
        if value < 0:
            raise ValueError("negative")
        return value + shift

    @jit.kernel
    def caller(value):
        return shifted(value, 0) * shifted(value, 2)

    assert caller(3) == 15
    assert not shifted.signatures
    assert shifted(3, 4) == 7
    with pytest.raises(ValueError, match="negative"):
        caller(-1)


@pytest.mark.skipif(sys.platform == "win32", reason="no file locks")
def test_a_process_waits_for_its_turn_but_not_for_ever(tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(callees, "LONGEST_WAIT", 0.2)
    monkeypatch.setattr(callees.time, "sleep", waits.append)
    with callees.turn_at(tmp_path / "lock"):
        assert not waits
        with callees.turn_at(tmp_path / "lock"):
            assert waits
    waits.clear()
    with callees.turn_at(tmp_path / "lock"), callees.turn_at(tmp_path / "absent" / "lock"):
        assert not waits
