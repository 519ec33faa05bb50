import sys
import textwrap

import pytest

import mcq
from mcq.harness.define import definitions, registry

STUDY = """
import os, random, sys, time
import numpy as np
import mcq
{top}

@mcq.dgp("study")
def draw(rng, T):
    return {sample}

@mcq.method("A")
def a(sample, y):
{a}

@mcq.method("B")
def b(sample, y):
{b}

mcq.experiment("study", title={title!r}, dgp="study", design={{"T": {sizes}}}, methods=["A", "B"],
               metrics=lambda output: {{"value": output}}, reps=10)
"""


class Study:
    """A plugin to edit and rerun, in the working directory."""

    def __init__(self, folder):
        self.folder = folder
        self.parts = {"top": "", "a": "return y.mean()", "b": "return y.max()", "title": ""}
        self.parts |= {"sample": "mcq.Sample(y=rng.standard_normal(T))", "sizes": [5]}
        self.edit()

    def edit(self, **parts):
        self.parts |= parts
        bodies = {name: textwrap.indent(self.parts[name], "    ") for name in "ab"}
        self.write("study.py", STUDY.format(**self.parts | bodies))

    def write(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(str(text))

    def run(self, out="out", **options):
        options = {"jobs": 1, "quiet": True, "plugins": self.folder / "study.py", **options}
        return mcq.run("study", out=self.folder / out, **options)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "_builtin_folders", list)
    monkeypatch.chdir(tmp_path)
    before = list(definitions.interactive)
    yield Study(tmp_path)
    definitions.interactive[:] = before
    for name in ("helper", "config"):
        sys.modules.pop(name, None)
