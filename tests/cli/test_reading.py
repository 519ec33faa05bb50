import argparse

import pandas as pd
import pytest

from mcq.cli.reading import add_file_options, read_file


@pytest.mark.parametrize(
    ("last", "rows"), [("2016-11", 7), ("2016-10", 7), ("2016-12", 8), ("2016-10-01", 8)]
)
def test_a_quarter_that_ends_after_the_last_date_is_not_used(tmp_path, capsys, last, rows):
    dates = pd.date_range("2015", periods=12, freq="QS", name="date")
    pd.DataFrame({"gdp": range(12)}, dates).to_csv(path := tmp_path / "gdp.csv")
    add_file_options(parser := argparse.ArgumentParser())
    frame = read_file(parser.parse_args([str(path), "--to", last]), ["gdp"])
    assert list(frame["gdp"]) == list(range(rows))
    assert ("ends after --to" in "".join(capsys.readouterr())) == (rows == 7)
