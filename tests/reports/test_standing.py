import json
import re

import pytest
from toy_runs import published_file, toy_run, values

from mcq import Difference
from mcq.cli import main
from mcq.reports.files import write_run
from mcq.reports.saved import read_run
from mcq.reports.standing import standing

CAUSE, ONLY_B = Difference("Our <reading>."), Difference("B's rule.", where={"method": "B"})
STAND_IN = Difference("Another panel.", "stand-in data", unless_set="panel")


def saved(folder, gaps, *differences, reps=100, **declared):
    """Methods A, B, ... with these gaps from the paper. A simulation's error is about 0.14."""
    folder.mkdir(exist_ok=True)
    names = [chr(ord("A") + i) if i < 26 else f"M{i}" for i in range(len(gaps))]
    noise = [-1.001, 1.001] * (reps // 2) or [0]
    groups = [
        values({"tau": 0.1}, name, m=[5.5 + gap + e for e in noise])
        for name, gap in zip(names, gaps, strict=True)
    ]
    path = published_file(folder, "method,metric,published", *(f"{n},m,5.50" for n in names))
    write_run(toy_run(groups, folder, differences=differences, **{"published": path, **declared}))
    return read_run(folder)


@pytest.mark.parametrize(
    ("gaps", "declared", "mark"),
    [
        ([0, 0.3], [], "agrees"),
        ([0, 0.3], [CAUSE], "agrees"),
        ([0, 1], [], "unexplained"),
        ([0, 1], [CAUSE], "known cause"),
        ([0, 1], [ONLY_B], "known cause"),
        ([1, 1], [ONLY_B], "unexplained"),
        ([0, 1], [Difference("Misspelt.", where={"metod": "B"})], "unexplained"),
        ([0, 1], [Difference("By value.", where={"tau": [0.1, 0.5]})], "known cause"),
        ([0, 1], [Difference("Not the lags.", "unexplained")], "unexplained"),
        ([0, 1], [STAND_IN], "stand-in data"),
        # Of 100 values, chance puts two or more beyond 3 with probability 0.030; three, 0.0026.
        ([0.45] * 2 + [0] * 98, [], "agrees"),
        ([1] + [0] * 99, [], "unexplained"),
        ([0.45] * 3 + [0] * 97, [], "unexplained"),
    ],
)
def test_the_numbers_decide_and_a_cause_excuses_only_its_rows(tmp_path, gaps, declared, mark):
    assert standing(saved(tmp_path, gaps, *declared)).mark == mark


@pytest.mark.parametrize(("gap", "mark"), [(0.004, "agrees"), (0.006, "unexplained")])
def test_an_application_agrees_within_the_rounding(tmp_path, gap, mark):
    assert standing(saved(tmp_path, [gap], reps=1)).mark == mark


def test_a_stand_in_lapses_with_the_users_own_data(tmp_path):
    run = saved(tmp_path, [1], STAND_IN, reps=1)
    run.info["options"] = {"set": {"panel": ["mine.csv"]}}
    assert standing(run).mark == "unexplained"


def test_without_published_values_the_declaration_stands(tmp_path):
    assert standing(saved(tmp_path, [0], published=None)).mark == "nothing to compare"
    assert standing(saved(tmp_path, [0], CAUSE, published=None)).mark == "known cause"


def test_a_noisier_paper_is_counted_beside_the_strict_count(tmp_path):
    # With 10 replications in the paper the error is 0.33, so a gap of 0.9 agrees and 1.1 does not.
    reason = standing(saved(tmp_path, [0, 0.9, 1.1], Difference("Noise.", paper_reps=10))).reasons
    assert reason[1].endswith("2 of these 3 values agree; at its stated count, 1 do.")


def test_the_report_opens_on_marks_that_link_to_their_reasons(tmp_path, capsys):
    saved(tmp_path / "a", [0], name="mine.table1")
    saved(tmp_path / "b", [1], CAUSE, name="mine.table2")
    assert main(["report", str(tmp_path), "--out", str(tmp_path / "page.html")]) == 0
    text, page = capsys.readouterr().out, (tmp_path / "page.html").read_text("utf-8")
    assert text.startswith("## Scorecard\n\n| Paper | Agrees | Known cause |")
    assert "| mine | [table1](#run-1) | [table2](#run-2) |" in text
    assert re.search(r'id="run-2".*Our &lt;reading&gt;', text)
    assert page.index('<a href="#run-2">table2</a>') < page.index("Simulations")
    assert "Our &lt;reading&gt;" in page.partition('id="run-2"')[2]


def test_a_run_that_was_stopped_is_marked_as_partial(tmp_path, capsys):
    record = saved(tmp_path, [0]).info | {"partial": {"stopped_by": "Ctrl-C"}}
    (tmp_path / "run.json").write_text(json.dumps(record))
    assert main(["report", str(tmp_path), "--scorecard"]) == 0
    assert "| toy | [toy (partial)](#run-1) |" in capsys.readouterr().out


def test_a_damaged_declaration_is_named(tmp_path, capsys):
    record = saved(tmp_path, [0]).info | {"differences": [{"reason": "x", "kind": "agrees"}]}
    (tmp_path / "run.json").write_text(json.dumps(record))
    assert main(["report", str(tmp_path), "--scorecard"]) == 2
    assert "damaged differences" in capsys.readouterr().err
