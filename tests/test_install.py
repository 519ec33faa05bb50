"""The built wheel works away from the checkout."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    dist, site = tmp_path_factory.mktemp("dist"), tmp_path_factory.mktemp("site")
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", dist, CHECKOUT, cwd=dist)
    (wheel,) = dist.glob("*.whl")
    python("-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "-t", site, wheel)
    return site


def test_only_mcq_is_installed_at_top_level(site):
    names = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert names - {"bin", "Scripts"} == {"mcq"}


def test_the_wheel_carries_the_published_values(site):
    for path in (CHECKOUT / "experiments").rglob("*.csv"):
        assert (site / "mcq" / "_builtin" / path.relative_to(CHECKOUT)).is_file()


def test_the_wheel_lists_its_experiments_from_another_folder(site, tmp_path):
    elsewhere = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    imported = python("-c", "import mcq; print(mcq.__file__)", **elsewhere)
    assert Path(imported.strip()).is_relative_to(site)
    assert "qcov.table1" in python("-m", "mcq.experiments", "list", **elsewhere)


def test_the_wheel_carries_the_r_scripts(site):
    scripts = [path.relative_to(CHECKOUT) for path in (CHECKOUT / "mcq").rglob("*.R")]
    assert scripts and all((site / script).is_file() for script in scripts)


def test_mypy_sees_the_types_of_the_wheel(site, tmp_path):
    program = "import mcq\nreveal_type(mcq.Qcov3PRF(0.1))\nmcq.Qcov3PRF(n_factor=3)\n"
    # In an environment of its own, the wheel is found as any installed package is: by py.typed.
    python("-m", "venv", "--without-pip", tmp_path / "env")
    interpreter = tmp_path / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    next((tmp_path / "env").rglob("site-packages")).joinpath("wheel.pth").write_text(str(site))
    printed = subprocess.run(
        [sys.executable, "-m", "mypy", "--python-executable", interpreter, "-c", program],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env={name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
    ).stdout
    assert re.search(r'Revealed type is "mcq\.[\w.]+\.Qcov3PRF"', printed), printed
    assert 'Unexpected keyword argument "n_factor" for "Qcov3PRF"' in printed
