import ast
from pathlib import Path

from mcq.kernels import jit

KERNELS = Path(jit.__file__).parent


def test_the_cache_key_sees_every_kernel_that_a_file_imports():
    for file in KERNELS.glob("*.py"):
        seen = {f"mcq.kernels.{path.stem}" for path in jit._sources_behind(file)}
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0
                assert node.module in seen or not node.module.startswith("mcq.kernels"), file
            elif isinstance(node, ast.Import):
                assert not any(alias.name.startswith("mcq") for alias in node.names), file


def test_a_changed_callee_changes_the_callers_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    folders = []
    for version in "12":
        (tmp_path / version).mkdir()
        (tmp_path / version / "caller.py").write_text("from mcq.kernels.callee import f\n")
        (tmp_path / version / "callee.py").write_text(f"f = {version}\n")
        folders.append(jit._cache_for(tmp_path / version / "caller.py"))
    assert folders[0] != folders[1]
