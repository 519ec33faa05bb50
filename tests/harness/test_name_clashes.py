import pytest

import mcq
from mcq.harness.define import registry

METHOD = "import mcq\nmcq.method({!r}, lambda y: 1)\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    (tmp_path / "built_in").mkdir()
    (tmp_path / "built_in/methods.py").write_text(METHOD.format("Combined") + METHOD.format("PQR"))
    monkeypatch.setattr(registry, "_builtin_folders", lambda: [tmp_path / "built_in"])
    monkeypatch.setattr(registry, "interactive", [])

    def load(name):
        (tmp_path / "mine.py").write_text(METHOD.format(name))
        return registry.load_registry([tmp_path / "mine.py"])

    return load


def test_a_plugin_keeps_a_name_that_was_built_in_later(load, capsys):
    assert load("Combined").method("Combined", "any").source.name == "mine.py"
    assert "'Combined' is also built in" in capsys.readouterr().err


def test_other_built_in_names_are_taken(load):
    with pytest.raises(mcq.InputError, match="already taken"):
        load("PQR")
