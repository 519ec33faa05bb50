"""Parquet and Stata files, whose columns have types."""

from __future__ import annotations

import io
from collections.abc import Callable
from itertools import chain
from typing import TYPE_CHECKING

from mcq.data.formats.rows import Cell, Sheet, as_cell, check_cells, collect, engine

if TYPE_CHECKING:
    import pandas as pd


def read_parquet(content: bytes, check_bytes: Callable[[int], None]) -> Sheet:
    parquet = engine("pyarrow.parquet", "pyarrow", "parquet")
    facts = parquet.read_metadata(io.BytesIO(content))
    check_cells(facts.num_rows * facts.num_columns)
    check_bytes(sum(facts.row_group(at).total_byte_size for at in range(facts.num_row_groups)))
    # As dictionaries, repeated texts take no more room in memory than in the file.
    source = parquet.ParquetFile(io.BytesIO(content), read_dictionary=range(facts.num_columns))
    frame = source.read(use_threads=False).to_pandas(use_threads=False)
    unnamed_numbers = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    if not unnamed_numbers or (len(frame) and frame.index.min() >= 1500):  # years
        frame = frame.reset_index(allow_duplicates=True)
    return _sheet(frame, "Parquet")


def read_stata(content: bytes) -> Sheet:
    import pandas as pd

    with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as reader:
        reader.variable_labels()  # reads the header
        check_cells(getattr(reader, "_nobs", 0) * getattr(reader, "_nvar", 0))
        frame = reader.read()
        labelled = bool(reader.value_labels())
    # Value labels name the series of a long table; with a row a date, the numbers are the data.
    dates = frame[
        [n for n, kind in frame.dtypes.items() if kind.kind == "M" or n.lower() == "year"]
    ]
    if labelled and dates.duplicated().any():
        frame = pd.read_stata(io.BytesIO(content))
    return _sheet(frame, "Stata")


def _sheet(frame: pd.DataFrame, kind: str) -> Sheet:
    header = tuple(
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else as_cell(name)
        for name in frame.columns
    )
    body = zip(*(_cells(column) for _, column in frame.items()), strict=True)
    return Sheet(collect(enumerate(chain([header], body), 1)), format=kind)


def _cells(column: pd.Series) -> list[Cell]:
    import pandas as pd

    codes, values = pd.factorize(column)
    if column.dtype == "float32":  # 1.1, not 1.100000023
        values = values.to_numpy().astype(str).astype(float)
    elif isinstance(values, pd.PeriodIndex):
        values = values.start_time
    distinct = [*map(as_cell, values.tolist()), ""]  # a missing value has the code -1
    return list(map(distinct.__getitem__, codes.tolist()))
