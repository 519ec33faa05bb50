"""The built wheel works away from the checkout."""

import os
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
